// Shows /latest.json, and sends the notes. Whatever comes from the run goes in as text, never as markup.
import { CloseUp, Curve, Timeline, add, clock } from "./charts.js";

const REFRESH_MS = 1500;
const PATIENCE_MS = 20000;
const SHORTEST_SPAN = 0.1; // s: ten of the fastest rows
const byId = (id) => document.getElementById(id);

let state = null;
let asked = null; // null for the whole run, {last} to follow its end, or {start, end}; all in seconds
let mode = "zoom";
let selection = null; // {start, end}, with a null end for one moment
let requests = 0;
let timer;

const timeline = new Timeline(byId("timeline"), {
  mode: () => mode,
  hover: (time) => {
    byId("hovered").textContent = time && `values at ${time}`;
    byId("shown").hidden = Boolean(time);
  },
  zoom: zoomTo,
  scale: scaleBy,
  select: ([start, end]) => select({ start: Math.max(start, 0), end: Math.min(end, state.now) }),
  click: (time) => mode === "select" && select({ start: Math.min(Math.max(time, 0), state.now), end: null }),
});
const closeUp = new CloseUp(byId("close-up"), 190);
const curve = new Curve(byId("curve"), 230);

function span() {
  if (asked?.last) return [state.now - asked.last, state.now + asked.last / 100];
  return asked ? [asked.start, asked.end] : [0, Math.max(state.now * 1.01, 60)];
}

function ask(stretch) {
  asked = stretch;
  refresh();
}

// A stretch that reaches the last row goes on following it.
function zoomTo(stretch) {
  const length = stretch && Math.max(stretch[1] - stretch[0], SHORTEST_SPAN);
  if (!stretch || length >= state.now) return ask(null);
  const start = Math.max(stretch[0], 0);
  return ask(start + length >= state.now ? { last: length } : { start, end: start + length });
}

function scaleBy(factor, about) {
  const [start, end] = span();
  const centre = about ?? (asked?.start === undefined ? end : (start + end) / 2);
  zoomTo([centre + (start - centre) * factor, centre + (end - centre) * factor]);
}

function setMode(chosen) {
  mode = chosen;
  byId("timeline").className = mode;
  for (const button of byId("modes").children) button.ariaPressed = button.value === mode;
}

function select(chosen) {
  selection = chosen;
  const isStretch = Boolean(selection) && selection.end !== null;
  const when = !selection ? "the last row" : [selection.start, selection.end].filter((time) => time !== null).map((time) => clock.minute(time)).join(" to ");
  byId("text").placeholder = isStretch ? `Why leave out ${when}?` : `A note at ${when}`;
  byId("add").hidden = byId("add").disabled = isStretch;
  byId("exclude").hidden = byId("exclude").disabled = !isStretch;
  byId("unselect").hidden = !selection;
  if (selection) byId("text").focus();
  if (state) draw();
}

async function send(route, content, answer) {
  let message;
  try {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, signal: AbortSignal.timeout(PATIENCE_MS) };
    message = (await (await fetch(route, { ...options, body: JSON.stringify(content) })).json()).error;
  } catch {
    message = "boiloff watch did not answer.";
  }
  byId(answer).textContent = message ? `Not saved: ${message}` : "";
  byId(answer).classList.toggle("refused", Boolean(message));
  refresh();
  return !message;
}

async function addNote(content) {
  if (!(await send("/notes", { ...selection, ...content }, "note-answer"))) return;
  byId("text").value = "";
  select(null);
}

// Only a change is drawn again, so that a click or a text selection is not lost.
function fill(id, items, build) {
  const [parent, content] = [byId(id), JSON.stringify(items)];
  if (parent.content === content) return;
  parent.content = content;
  parent.replaceChildren();
  for (const item of items) build(parent, item);
}

function addRow(parent, cells) {
  const row = add(parent, "tr");
  for (const cell of cells) add(row, "td", cell);
  return row;
}

function addNoteRow(parent, { number, start, end, text, refilled, order }) {
  const effect = end !== null ? ` (left out until ${clock.minute(end)})` : refilled ? " (vessel full)" : "";
  const row = addRow(parent, [clock.minute(start), text + effect, ""]);
  if (!order) add(row.lastChild, "button", "Withdraw").onclick = () => send("/withdraw", { number }, "note-answer");
}

function draw() {
  const masks = state.events.map(({ start, end, kind }) => ({ start, end, kind: `event-${kind}` }));
  const names = new Map(state.events.map(({ kind, name }) => [kind, name]));
  byId("event-keys").replaceChildren();
  for (const [kind, name] of names) add(byId("event-keys"), "span", name).style.setProperty("--colour", `var(--event-${kind})`);
  const windows = state.points.map(({ start, end, status }, n) => ({ start, end, kind: status, text: `${n + 1}` }));
  const notes = state.notes.map((note) => ({ ...note, kind: note.end === null ? "note" : "excluded" }));
  const selected = selection ? [{ ...selection, kind: "selected" }] : [];
  if (!timeline.isHeld) timeline.show(state, span(), [...windows, ...masks, ...notes, ...selected]);
  closeUp.showStep(state.close_up, [...masks, ...notes]);
  curve.show(state);
  byId("refilled").hidden = !state.takes_refills || Boolean(selection?.end);
}

function show() {
  clock.origin = state.origin ?? 0;
  const text = (id, content) => byId(id).textContent !== content && (byId(id).textContent = content);
  text("title", [state.file, state.rig, state.specimen].filter(Boolean).join(" · "));
  text("state", state.state);
  text("last-time", state.last_time ? `last row ${clock.second(state.now, { timeZoneName: "short" })}` : "no rows yet");
  text("points-title", state.is_behind_notes ? "Points so far (being worked out again)" : "Points so far");
  text("last-status", state.last_status);
  text("pressure-heading", state.pressure_unit);
  text("liquid-text", state.liquid?.text ?? "");
  text("curve-note", state.model ? `Line: the model of ${state.specimen}, not fitted to these points.` : "");
  const step = state.close_up;
  const measured = step?.is_result ? `The band is the result ± ${step.tolerance} %.` : "There is no result yet, so zero is the latest value.";
  text("close-up-note", step ? `As measured. ${measured}` : "No step is being held.");
  const [start, end] = span();
  const detail = state.rows_per_entry > 1 ? `means of ${state.rows_per_entry} rows` : "single rows";
  text("shown", state.last_time ? `${clock.minute(Math.max(start, 0))} to ${clock.minute(Math.min(end, state.now))}, ${detail}` : "");
  document.title = `${state.ready ? "ready" : state.status} · ${state.file}`;
  byId("state").className = state.status + (state.ready ? " ready" : "");
  byId("simulated").hidden = !state.simulated;
  byId("practice").hidden = !state.takes_orders;
  byId("pressure").placeholder = `as in 0.1 ${state.pressure_unit}`;
  byId("liquid").hidden = !state.liquid;
  byId("level").hidden = !state.liquid || state.liquid.share === null;
  byId("level").value = state.liquid?.share ?? 0;
  byId("step").disabled = state.step_start === null;
  byId("all").ariaPressed = !asked;
  byId("day").ariaPressed = asked?.last === 86400;
  byId("hour").ariaPressed = asked?.last === 3600;
  fill("points", state.points.map((point, n) => [n + 1, point.status, point.pressure_text, point.value_text]), addRow);
  fill("readings", state.readings, addRow);
  fill("notes", state.notes, addNoteRow);
  fill("warnings", state.warnings, (parent, warning) => add(parent, "li", warning));
  draw();
}

function showAlarms(alarms) {
  fill("alarm", alarms, (parent, alarm) => add(parent, "p", alarm));
  byId("alarm").hidden = !alarms.length;
  document.body.classList.toggle("stale", alarms.length > 0);
  document.body.style.setProperty("--alarm", `${byId("alarm").offsetHeight}px`);
  if (alarms.length) document.title = "ALARM · boiloff";
}

async function refresh() {
  clearTimeout(timer);
  const request = ++requests;
  const answer = await fetch(`/latest.json?${new URLSearchParams(asked ?? {})}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  if (request !== requests) return; // the user has since asked for another stretch
  timer = setTimeout(refresh, REFRESH_MS);
  if (!answer) {
    byId("state").textContent = "No verdict.";
    byId("state").className = "";
    showAlarms(["This page has lost touch with boiloff watch. What it shows is old."]);
  } else if (answer.points) {
    state = answer;
    try {
      show();
    } finally {
      showAlarms(state.alarms);
    }
  }
}

byId("all").onclick = () => ask(null);
byId("day").onclick = () => ask({ last: 86400 });
byId("hour").onclick = () => ask({ last: 3600 });
byId("step").onclick = () => state && zoomTo([state.step_start, state.now]);
byId("zoom-in").onclick = () => state && scaleBy(1 / 3);
byId("zoom-out").onclick = () => state && scaleBy(3);
byId("modes").onclick = (event) => event.target.value && setMode(event.target.value);
byId("unselect").onclick = () => select(null);
byId("refilled").onclick = () => addNote({ text: byId("text").value || "Refilled", refilled: true });
byId("refill").onclick = () => send("/practice", { order: "refill" }, "practice-answer");
byId("note").onsubmit = (event) => {
  event.preventDefault();
  addNote({ text: byId("text").value });
};
byId("practice").onsubmit = async (event) => {
  event.preventDefault();
  if (await send("/practice", { order: "pressure", pressure: byId("pressure").value }, "practice-answer")) byId("pressure").value = "";
};
addEventListener("resize", () => state && draw());
document.addEventListener("visibilitychange", refresh); // a phone that wakes must not show an old verdict
setMode(mode);
select(null);
refresh();
