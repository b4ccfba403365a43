// The data live in this tab, and go to the server with every question. The server's answer is
// HTML in which it has escaped all of the user's text.
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const form = byId("form");
const ODDS = [0.25, 0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3, 4];
const ERRORS = { estimate: "estimate-error", plan: "plan-error" };

// For each kind of data: {file}, {example} or {typed}, with a name.
const sources = {};
// By a source's name, so that a mended file keeps them.
const corrections = new Map();
const running = new Set();
let decoys = null;
let estimating = false;
let questions = 0;
let lastSlide = -Infinity;

const source = () => sources[form.dataset.subject];
const sliding = () => performance.now() - lastSlide < 400;
const odds = (slider) => ODDS[Number(slider.value) + 5];

const blank = () => ({ columns: new Map(), sheets: [], fields: [] });

function correction() {
  const key = `${form.dataset.subject}/${source()?.name}`;
  if (!corrections.has(key)) corrections.set(key, blank());
  return corrections.get(key);
}

function question() {
  const body = new FormData(form);
  const { file, example, typed } = source() ?? {};
  if (file) body.set("file", file);
  if (example) body.set("example", example);
  if (typed) body.set("typed", "yes");
  if (decoys && file) body.set("decoys", decoys);
  for (const [column, role] of correction().columns) {
    body.append("column", column);
    body.append("role", role);
  }
  for (const [name, value] of correction().fields) body.append(name, value);
  for (const sheet of correction().sheets) body.append("sheet", sheet);
  for (const slider of all("[data-odds]")) body.set(slider.id, odds(slider));
  return body;
}

async function* messages(job, body, signal) {
  const bytes = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), 0);
  if (bytes > Number(form.dataset.limit)) return yield { error: form.dataset.tooLarge };
  try {
    const response = await fetch(`/${job}`, { method: "POST", body, signal });
    if (!response.ok) return yield await response.json();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let piece; !(piece = await reader.read()).done; ) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      for (const line of lines) yield JSON.parse(line);
    }
  } catch {
    const lost = "The page has lost bayescr. Start it again with: bayescr app";
    yield { error: signal.aborted ? "Stopped." : lost };
  }
}

// Runs a job, and passes on its messages for as long as they answer the latest question.
async function ask(job, current, body = question()) {
  const control = new AbortController();
  const errorBox = byId(ERRORS[job] ?? "save-error");
  let failed = false;
  running.add(control);
  errorBox.textContent = "";
  showProgress({ progress: "Working" });
  for await (const message of messages(job, body, control.signal)) {
    if (message.progress) showProgress(message);
    if (!current()) continue;
    if (message.show) show(message.show);
    if (message.save) save(message.save);
    if (message.error) [errorBox.textContent, failed] = [message.error, true];
  }
  running.delete(control);
  byId("working").hidden = running.size === 0;
  return !failed;
}

// One estimate is asked for at a time. Whatever changes meanwhile is asked when it ends.
// While a slider moves, only the headline and the chart are, so that they keep up with it.
async function estimate() {
  questions += 1;
  if (!source() || estimating) return;
  estimating = true;
  form.setAttribute("aria-busy", "true");
  let asked, answered, brief;
  do {
    const body = question();
    [asked, brief] = [questions, sliding()];
    if (brief) body.set("sliding", "yes");
    for (const id of ["answer", "detail", "commands"]) byId(id).classList.add("stale");
    show({ planned: "" });
    answered = await ask("estimate", () => asked === questions || (brief && sliding()), body);
    while (sliding() && asked === questions) await new Promise((wake) => setTimeout(wake, 30));
  } while ((brief || asked !== questions) && source());
  estimating = false;
  form.removeAttribute("aria-busy");
  if (!answered) hideResults();
  byId("status").textContent = all("#answer .headline").map((p) => p.textContent).join(". ");
}

function show(fragments) {
  for (const [id, html] of Object.entries(fragments)) {
    const box = byId(id);
    const focused = document.activeElement;
    const open = [...box.querySelectorAll("details[open]")].map((each) => each.id);
    if (box.shown !== html) box.innerHTML = box.shown = html;
    box.classList.remove("stale");
    for (const each of open) byId(each)?.setAttribute("open", "");
    const successor = focused.isConnected ? null : byId(focused.id);
    if (successor?.type === "number") successor.value = focused.value;
    successor?.focus();
  }
  if (fragments.answer) byId("results").hidden = false;
  if (fragments.commands) byId("taking").hidden = false;
}

function hideResults() {
  // Sliders that have been moved stay within reach, in case they are what was refused.
  byId("results").hidden = all("[data-odds]").every((slider) => odds(slider) === 1);
  byId("taking").hidden = true;
  show({ answer: "", detail: "", commands: "", planned: "" });
}

function showProgress({ progress, share }) {
  const bar = document.querySelector("progress");
  byId("working").hidden = false;
  byId("doing").textContent = `${progress}…`;
  if (share) bar.value = share;
  else bar.removeAttribute("value");
}

function save({ name, text }) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text]));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function nameSource() {
  const beside = decoys && source()?.file && form.dataset.subject === "count";
  const name = source() && `Using ${source().name}${beside ? ` and ${decoys.name}` : ""}`;
  byId("chosen").textContent = name ?? "Excel, OpenDocument or CSV";
}

// Figures of other data must never stand under a new file's name.
async function use(chosen) {
  const same = chosen && chosen.name === source()?.name && chosen !== source();
  sources[form.dataset.subject] = chosen;
  lastSlide = -Infinity;
  nameSource();
  byId("estimate-error").textContent = "";
  hideResults();
  if (!same) show({ reading: "", years: "" });
  await estimate();
  if (!byId("taking").hidden && document.activeElement.name !== "subject") {
    byId("results-title").focus({ preventScroll: true });
    byId("reading").scrollIntoView();
  }
}

// A copy, because the browser cannot read a file again once it has been saved anew.
async function held(file) {
  if (file.size > Number(form.dataset.limit)) return file;
  return new File([await file.arrayBuffer()], file.name);
}

async function useFile(file) {
  try {
    if (file) use({ file: await held(file), name: file.name });
  } catch {
    byId("estimate-error").textContent = `${file.name} cannot be read. Choose one saved file.`;
  }
  byId("file").value = "";
}

function describeOdds() {
  for (const slider of all("[data-odds]")) {
    const value = odds(slider);
    const [low, high] = [...slider.parentNode.querySelectorAll(".ends span")];
    const way = (value < 1 ? low : high).textContent;
    const text = value === 1 ? "No different (the usual assumption)" : `${way}: odds × ${value}`;
    slider.parentNode.querySelector("output").textContent = text;
    slider.setAttribute("aria-valuetext", text);
  }
}

function addRow() {
  const rows = byId("typed-rows");
  const row = rows.appendChild(rows.lastElementChild.cloneNode(true));
  // The rows are numbered as in the file that they make, whose first row is its header.
  row.ariaLabel = row.firstElementChild.textContent = `Row ${rows.children.length + 1}`;
  for (const input of row.querySelectorAll("input")) input.value = "";
  row.querySelector("input").focus();
}

function setDecoys(file) {
  decoys = file;
  byId("no-decoys").hidden = !file;
  if (!file) byId("decoys").value = "";
  nameSource();
  estimate();
}

const CLICKS = {
  "add-row": addRow,
  "use-typed": () => use({ typed: true, name: "the typed totals" }),
  "no-decoys": () => setDecoys(null),
  stop: () => running.forEach((control) => control.abort()),
  undo: () => {
    Object.assign(correction(), blank());
    estimate();
  },
  reset: () => {
    for (const slider of all("[data-odds]")) slider.value = 0;
    describeOdds();
    estimate();
  },
};

document.addEventListener("click", ({ target }) => {
  const { example, job, remedy } = target.dataset;
  const asked = questions;
  CLICKS[target.id]?.();
  if (example) use({ example, name: `the example “${target.textContent}”` });
  if (job === "plan") show({ planned: "" });
  if (job) ask(job, () => job !== "plan" || asked === questions);
  if (remedy) {
    for (const pair of Object.entries(JSON.parse(remedy))) correction().columns.set(...pair);
    estimate();
  }
});

form.addEventListener("change", async ({ target }) => {
  const { column, sheet, field, asks } = target.dataset;
  if (target.id === "file") return useFile(target.files[0]);
  if (target.id === "decoys") return setDecoys(target.files[0] ? await held(target.files[0]) : null);
  if (target.name === "subject") {
    form.dataset.subject = target.value;
    return use(source());
  }
  if (column !== undefined) correction().columns.set(column, target.value);
  if (sheet !== undefined) {
    correction().sheets = all("[data-sheet]:checked").map((box) => box.dataset.sheet);
  }
  if (field) correction().fields = all("[data-field]").map((one) => [one.dataset.field, one.value]);
  const retyped = source()?.typed && target.closest(".typed");
  if (retyped || (column ?? sheet ?? field ?? asks) !== undefined) estimate();
});

form.addEventListener("input", ({ target }) => {
  if (target.dataset.odds === undefined) return;
  lastSlide = performance.now();
  describeOdds();
  estimate();
});

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || target.tagName !== "INPUT") return;
  target.closest("#typing, #planning")?.querySelector(".primary").click();
});

for (const kind of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files") || event.target.id === "decoys") return;
    event.preventDefault();
    byId("drop").classList.toggle("over", kind === "dragover");
    if (kind === "drop") useFile(event.dataTransfer.files[0]);
  });
}

describeOdds();
