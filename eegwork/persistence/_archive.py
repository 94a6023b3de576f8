"""Reading a skops archive whose decision trees may come from another scikit-learn.

skops hands a tree's stored arguments to the installed constructor, which fails once that has
changed. So each tree is first turned into a record, which we build ourselves.
"""

import io
import json
import zipfile
from typing import Any

from eegwork.persistence._records import KIND

_SCHEMA = "schema.json"


def with_trees_as_records(data: bytes) -> bytes:
    """Return the archive with a record of the kind "tree" in the place of each tree."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        schema = old.read(_SCHEMA)
        if b'"TreeNode"' not in schema:
            return data
        new.writestr(_SCHEMA, json.dumps(_rewritten(json.loads(schema))))
        for name in set(old.namelist()) - {_SCHEMA}:
            new.writestr(name, old.read(name))
    return buffer.getvalue()


def _rewritten(node: dict[str, Any]) -> dict[str, Any]:
    """Go through plain containers only, since records are looked for nowhere else."""
    content = node.get("content", {})
    match node["__loader__"]:
        case "DictNode":
            return node | {"content": {key: _rewritten(item) for key, item in content.items()}}
        case "ListNode" | "TupleNode":
            return node | {"content": [_rewritten(item) for item in content]}
        case "TreeNode":
            kind = _node("str", "JsonNode", content=json.dumps("tree"), is_json=True)
            fields = {KIND: kind, "arguments": node["__reduce__"]["args"], "state": content}
            key_types = _node("list", "ListNode", content=[_node("str", "TypeNode")] * len(fields))
            record = _node("dict", "DictNode", content=fields, key_types=key_types)
            return record | {"__id__": node.get("__id__")}
    return node


def _node(kind: str, loader: str, **fields: Any) -> dict[str, Any]:
    return {"__class__": kind, "__module__": "builtins", "__loader__": loader, **fields}
