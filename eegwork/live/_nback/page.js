// Shows the parts that the server hands out, and reports each event with the time at which it
// happened, on the server's clock. How late a report arrives therefore does not matter.

const element = (id) => document.getElementById(id);
const now = () => performance.now() / 1000;

class Hidden extends Error {}

let design;
let offset = 0; // the server's clock minus ours, in seconds
let reports = Promise.resolve(); // events go out one after another
let failure = null;
let onKey = null;
let hiddenAt = null;

async function post(route, body = {}) {
  const reply = await fetch(route, { method: "POST", body: JSON.stringify(body) }).catch(() => {
    throw new Error("The connection to eegwork is lost. The log holds everything up to here.");
  });
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

function report(part, kind, time, more = {}) {
  const event = { id: part.id, kind, time: time + offset, ...more };
  reports = reports.then(() => post("event", event)).catch((error) => (failure ??= error));
}

// Takes the offset from the shortest of some round trips. It is off by half of that at most.
async function matchClocks() {
  let shortest = Infinity;
  for (let i = 0; i < 20; i++) {
    const sent = now();
    const answer = await post("clock");
    const trip = now() - sent;
    if (trip < shortest) [shortest, offset] = [trip, answer.now - sent - trip / 2];
  }
  return shortest / 2;
}

function show(screen, { title = "", sign = "", text = "" } = {}) {
  document.body.dataset.screen = screen;
  element("title").textContent = title;
  element("sign").textContent = sign;
  element("text").textContent = text;
  element("feedback").className = "";
}

// Resolves inside the frame nearest to `time`, with that frame's time: what is changed right
// afterwards is drawn in it.
async function frameAt(time) {
  for (let previous = null; ; ) {
    const frame = (await new Promise(requestAnimationFrame)) / 1000;
    if (failure) throw failure;
    if (hiddenAt !== null) throw new Hidden();
    const halfFrame = Math.min((frame - (previous ?? frame)) / 2, 0.01);
    if (frame >= time - halfFrame) return frame;
    previous = frame;
  }
}

async function waitForSpace(screen, title, text) {
  show(screen, { title, text });
  await new Promise((resolve) => (onKey = (key) => key === " " && resolve()));
  onKey = hiddenAt = null;
}

function rule(n) {
  const target =
    n === 0
      ? `the letter is ${design.zero_back_letter.toUpperCase()}`
      : `the letter is the same as ${n === 1 ? "the one before" : `${n} letters before`}`;
  const [yes, no] = [design.target_key, design.other_key].map((key) => key.toUpperCase());
  return `Press ${yes} if ${target}.\nPress ${no} if not.`;
}

async function baseline(part) {
  show("cue", { title: "Rest", text: "Sit still, and look at the cross." });
  await frameAt(now() + design.cue);
  const doubt = await matchClocks();
  const start = await frameAt(now());
  show("baseline", { sign: "+" });
  report(part, "start", start, { doubt });
  report(part, "end", await frameAt(start + design.baseline));
}

async function block(part) {
  show("rest", { title: "Short break", text: `Block ${part.number} of ${part.of} comes next.` });
  const cue = await frameAt(now() + design.rest);
  show("cue", { title: `${part.n}-back`, text: rule(part.n) });
  const doubt = await matchClocks();
  const start = await frameAt(cue + design.cue);
  show("trial", { sign: "+" });
  report(part, "start", start, { doubt });

  // Every onset is planned from the block's start, so that delays do not add up.
  const planned = (trial) => start + design.lead_in + trial * (design.stimulus + design.pause);
  for (const [trial, letter] of part.letters.entries()) {
    const onset = await frameAt(planned(trial));
    show("trial", { sign: letter });
    report(part, "stimulus", onset, { late: onset - planned(trial) });
    onKey = (key, time) => {
      const target = key === design.target_key.toLowerCase();
      if (time < onset || (!target && key !== design.other_key.toLowerCase())) return;
      onKey = null;
      report(part, "response", time, { target });
      const verdict = target === part.targets[trial] ? "correct" : "wrong";
      if (design.feedback) element("feedback").className = verdict;
    };
    if (design.pause > 0) {
      await frameAt(planned(trial) + design.stimulus);
      element("sign").textContent = "+";
    }
  }
  const end = await frameAt(planned(part.letters.length));
  onKey = null;
  report(part, "end", end);
}

function summary(rows) {
  show("done", { title: "Done", text: "Thank you. You can close this page." });
  const add = (tag, cells) => {
    const row = element("table").insertRow();
    for (const cell of cells) row.appendChild(document.createElement(tag)).textContent = cell;
  };
  add("th", ["Level", "Accuracy", "Reaction time"]);
  for (const { n, accuracy, reaction_time: time } of rows) {
    const milliseconds = time === null ? "–" : `${Math.round(1000 * time)} ms`;
    add("td", [`${n}-back`, `${Math.round(100 * accuracy)} %`, milliseconds]);
  }
}

async function main() {
  design = await post("design");
  const minutes = Math.max(1, Math.round(design.duration / 60));
  await waitForSpace(
    "welcome",
    "n-back",
    "Letters appear one at a time. Answer each one by the rule that is shown before its block, " +
      `quickly and correctly. The whole task takes about ${minutes} min.\n\n` +
      "Start the EEG recording, then press the space bar.",
  );
  let part;
  // A hidden page draws nothing, so the person is not doing the task: that ends the part.
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden || hiddenAt !== null) return;
    [hiddenAt, onKey] = [now(), document.body.dataset.screen === "paused" ? onKey : null];
    if (["baseline", "trial"].includes(document.body.dataset.screen)) {
      report(part, "break", hiddenAt);
    }
  });
  while ((part = await post("next")).kind !== "done") {
    try {
      await (part.kind === "baseline" ? baseline(part) : block(part));
      show("between");
    } catch (error) {
      if (!(error instanceof Hidden)) throw error;
      const text = "The page was hidden. Press the space bar to begin this part again.";
      await waitForSpace("paused", "Paused", text);
    }
    await reports;
    if (failure) throw failure;
  }
  summary(part.rows);
}

document.addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  onKey?.(event.key.toLowerCase(), event.timeStamp / 1000);
});

main().catch((error) => {
  onKey = null;
  show("stopped", { title: "Stopped", text: error.message });
});
