// The page. Text from files enters it only as `textContent`, so it stays text.

import { ask, encoded, filesIn } from "./server.js";

const $ = (id) => document.getElementById(id);
const about = await ask("GET", "about");
const controls = [...document.querySelectorAll("[data-option]")];

let drop = null; // The address of this tab's files.
let options = {}; // Keywords of wavefill.estimate and wavefill.study.
let madeBy = ""; // The command that makes the demo's file, if that is the input.
let days = 0;
let activity = new AbortController();

function make(tag, text = "", properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function fill(id, items) {
  $(id).replaceChildren(...items.map((item) => {
    const line = make("li");
    line.append(item);
    return line;
  }));
}

function size(bytes) {
  return bytes < 1e9 ? `${Math.ceil(bytes / 1e6)} MB` : `${+(bytes / 1e9).toFixed(1)} GB`;
}

// Do one thing at a time, showing its progress and then whatever went wrong.
async function act(work) {
  activity.abort();
  const { signal } = (activity = new AbortController());
  document.body.classList.add("started");
  $("question").hidden = $("result").hidden = true;
  $("shown").replaceChildren();
  $("working").hidden = false;
  showProgress("Starting");
  $("cancel").focus();
  try {
    await work(signal);
  } catch (error) {
    if (!signal.aborted) showQuestion({ problem: error.message });
  }
  if (!signal.aborted) $("working").hidden = true;
}

function showProgress(text, done, total) {
  if ($("stage").textContent !== text) $("stage").textContent = text;
  if (total) Object.assign($("bar"), { max: total, value: done });
  else $("bar").removeAttribute("value");
}

async function job(task, signal) {
  let state = await ask("POST", `${drop}/job`, JSON.stringify({ task, options: optionsFor(task) }), signal);
  let since = {};
  while (state.status === "running") {
    if (since.stage !== state.stage) since = { ...state, time: Date.now() };
    const seconds = ((Date.now() - since.time) / 1000 / (state.done - since.done)) * (state.total - state.done);
    const left = state.total && isFinite(seconds) && seconds > 5 ? `: about ${5 * Math.round(seconds / 5)} s left` : "";
    showProgress(state.stage + left, state.done, state.total);
    await new Promise((resume) => setTimeout(resume, 150));
    state = await ask("GET", `${drop}/job`, undefined, signal);
  }
  return state;
}

// The options, less those whose control belongs to the other task.
function optionsFor(task) {
  const idle = controls.filter((control) => {
    const owner = control.closest("[data-for]")?.dataset.for;
    return owner && owner !== (task === "study" ? "study" : "estimate") && (control.checked ?? true);
  });
  return Object.fromEntries(Object.entries(options).filter(([name]) => !idle.some((control) => control.dataset.option === name)));
}

async function begin(signal) {
  if (drop) ask("DELETE", drop).catch(() => {});
  [drop, options, madeBy] = [null, {}, ""];
  $("understood").hidden = true;
  $("task").value = "study";
  drop = `drops/${(await ask("POST", "drops", undefined, signal)).drop}`;
}

function upload(files) {
  return act(async (signal) => {
    const names = [...new Set(files.map(([name]) => name.split("/")[0]))];
    const total = files.reduce((sum, [, file]) => sum + file.size, 0);
    $("names").textContent = names.slice(0, 6).join(", ") + (names.length > 6 ? ` and ${names.length - 6} more` : "");
    await begin(signal);
    if (!files.length) throw new Error("That holds no files. Drop the data itself.");
    if (total > about.limit) {
      throw new Error(`These files hold ${size(total)}, and one drop may hold ${size(about.limit)}. Use the command line, or start wavefill app with a larger --max-upload.`);
    }
    for (const [done, [name, file]] of files.entries()) {
      showProgress("Copying", done, files.length > 1 && files.length);
      await ask("PUT", `${drop}/files/${encoded(name)}`, file, signal);
    }
    showInspection(await job("inspect", signal));
  });
}

function tryDemo(task) {
  return act(async (signal) => {
    $("names").textContent = "Made-up data";
    await begin(signal);
    const state = await job(task, signal);
    madeBy = state.made_by;
    showInspection(state);
  });
}

function inspectWith(changes) {
  options = Object.fromEntries(Object.entries({ ...options, ...changes }).filter(([, value]) => value));
  return act(async (signal) => showInspection(await job("inspect", signal)));
}

function run(task) {
  return act(async (signal) => {
    const state = await job(task, signal);
    if (state.status === "done") showResult(state);
    else showQuestion(state);
  });
}

function showInspection(state) {
  const lines = state.lines ?? [];
  const doubts = new Set([...lines.filter(([label]) => label === "Caution").map(([, text]) => text), ...(state.warnings ?? [])]);
  fill("doubts", [...doubts]);
  $("lines").replaceChildren(...lines.filter(([, text]) => !doubts.has(text)).flatMap(([label, text], n, all) => [
    make("dt", label === all[n - 1]?.[0] ? "" : label),
    make("dd", text),
  ]));
  $("records").hidden = !state.files?.length;
  if (state.files?.length) $("records").src = `${drop}/results/records.png?${Date.now()}`;
  days = state.problem ? 0 : state.days;
  showOptions();
  $("understood").hidden = false;
  if (state.problem) showQuestion(state);
  else $("run").focus();
}

const chosenTask = () => (days > 1 ? $("task").value : "estimate");

function showOptions() {
  $("ready").hidden = !days;
  $("task-label").hidden = days < 2;
  for (const part of document.querySelectorAll("[data-for]")) part.hidden = !days || part.dataset.for !== chosenTask();
  for (const control of controls) {
    const value = options[control.dataset.option];
    if (control.type === "checkbox") control.checked = value === true || value === control.value;
    else control.value = value ?? "";
  }
  fill("options", Object.entries(options).map(([name, value]) =>
    make("button", `${name}${value === true ? "" : `: ${value}`} ×`, {
      ariaLabel: `Remove the option ${name}`,
      onclick: () => inspectWith({ [name]: null }),
    })));
}

function showQuestion({ problem, choices = [], segments }) {
  const buttons = choices.map(({ label, options: changes }) => make("button", label, { onclick: () => inspectWith(changes) }));
  if (segments) buttons.push(make("button", "No one road: only the reliability of every segment", { onclick: () => run("study") }));
  $("question-title").textContent = choices.length ? "Which do you mean?" : "This cannot be used as it is";
  $("problem").textContent = problem ?? "The work was stopped.";
  $("choices").replaceChildren(...buttons);
  $("question").hidden = false;
  $("question-title").focus();
}

function showResult(state) {
  const address = (name) => `${drop}/results/${encodeURIComponent(name)}`;
  fill("downloads", state.files.map((name) => make("a", name, { href: address(name), download: name })));
  const seen = [...$("doubts").children].map((item) => item.textContent);
  fill("cautions", state.warnings.filter((text) => !seen.includes(text)));
  $("command").textContent = [madeBy, state.command].filter(Boolean).join(" && ");
  const src = ($("whole").href = address(state.shown));
  $("shown").replaceChildren(state.shown.endsWith(".html")
    ? make("iframe", "", { src, title: "The result" })
    : make("img", "", { src, alt: "The field of the first day" }));
  $("result").hidden = false;
  $("result-title").focus();
}

$("cancel").onclick = async () => {
  activity.abort();
  if (drop) await ask("DELETE", `${drop}/job`).catch(() => {});
  $("working").hidden = true;
  $($("understood").hidden || !days ? "pick-files" : "run").focus();
};
$("run").onclick = () => run(days > 1 && chosenTask() === "estimate" ? "estimate-days" : chosenTask());
$("task").onchange = showOptions;
$("copy").onclick = () => navigator.clipboard.writeText($("command").textContent);
for (const id of ["demo-probes", "demo-detectors"]) $(id).onclick = () => tryDemo(id);
for (const id of ["files", "folder"]) {
  $(`pick-${id}`).onclick = () => $(id).click();
  $(id).onchange = () => {
    const files = [...$(id).files].map((file) => [file.webkitRelativePath || file.name, file]);
    $(id).value = "";
    if (files.length) upload(files);
  };
}
for (const control of controls) {
  control.onchange = () => {
    const value = control.type === "checkbox" ? control.checked && (control.getAttribute("value") ?? true) : control.value;
    if (value) options[control.dataset.option] = value;
    else delete options[control.dataset.option];
    showOptions();
  };
}
$("add").onsubmit = (event) => {
  event.preventDefault();
  const [name, value] = [$("keyword").value, $("value").value.trim()];
  $("value").value = "";
  if (about.repeated.includes(name)) inspectWith({ [name]: [...(options[name] ?? []), value] });
  else inspectWith({ [name]: about.switches.includes(name) ? !/^(no|false|off|0)$/i.test(value) : value });
};
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, async (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop" && event.dataTransfer.types.includes("Files")) upload(await filesIn(event.dataTransfer));
  });
}
addEventListener("pagehide", () => drop && fetch(drop, { method: "DELETE", keepalive: true }));

$("limit").textContent = size(about.limit);
$("keyword").replaceChildren(...about.keywords.toSorted().map((name) => make("option", `--${name.replaceAll("_", "-")}`, { value: name })));
$("keyword").value = "speed_unit";
document.body.classList.add("ready");
