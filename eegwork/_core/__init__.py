"""The machinery that stages share: inputs, chunked computing, people, and walking a model."""
