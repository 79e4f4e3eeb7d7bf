// The gallery, the edits of the spec, and the jobs.

const POLL_MS = 300;
const TYPING_MS = 20; // Keys that come faster than this are drawn together.
const inOrder = queue();
const earlierTexts = [];
let lastEdited = null, latestDesign = null, editsWaiting = 0, polling = false;

// The address holds what is on show, so a reload returns to it.
function remember() {
  const { result, part, flags } = state;
  const kept = { spec: state.spec?.name, result, part, flags, overlays: [...state.overlays] };
  history.replaceState(null, "", `#${encodeURIComponent(JSON.stringify(kept))}`);
}

function remembered() {
  try {
    return JSON.parse(decodeURIComponent(location.hash.slice(1)));
  } catch {
    return null;
  }
}

const runName = (name) => name.replace(/^runs\//, "").replace(/\/\w+\.json$/, "");

async function showGallery() {
  const { examples, specs, saved, folder } = await call("gallery");
  const tile = (title, text, action) => button([element("strong", {}, title), text], action);
  const tiles = (title, made) => (made.length ? [element("h2", {}, title), element("div", { className: "tiles" }, made)] : []);
  byId("gallery").replaceChildren(
    element("p", { className: "note" }, `Your work is saved as ordinary specs and results in ${folder}. `,
      uploadButton("Upload a spec…", ([spec]) => openSpec({ spec }))),
    ...tiles("Your specs", specs.map((spec) => tile(spec, "", () => openSpec({ spec })))),
    ...tiles("Start from an example", Object.entries(examples).map(
      ([example, summary]) => tile(example, summary, () => openSpec({ example })))),
    ...tiles("Saved designs", saved.map((result) => tile(runName(result), "", () => openSpec({ result }, result)))));
  Object.assign(state, { spec: null, result: null, following: false, overlays: new Set(), flags: {} });
  newestView += 1;
  remember();
  showScreen();
}

function showScreen() {
  const name = state.spec?.name ?? "";
  byId("gallery").hidden = Boolean(name);
  byId("desk").hidden = byId("solve").hidden = !name;
  byId("name").textContent = name;
  document.title = name ? `${name} · ccaa-opt` : "ccaa-opt";
}

// Opens a spec, an example or the spec of a saved design, and shows `result` or else its preview.
async function openSpec(which, result = null, part = null) {
  const spec = await call("open", which);
  state.catalogue ??= await call("catalogue");
  state.spec = spec;
  earlierTexts.length = 0;
  byId("undo").disabled = true;
  byId("text").value = spec.text;
  showScreen();
  showForms(true);
  showFault("");
  byId("studies").replaceChildren(...[
    commandForm("analyze", "Weights of the preview", "Keep this design", () => run("analyze"), { changed: showPreview }),
    commandForm("pareto", "Pareto front", "Find the front", () => run("pareto")),
    commandForm("codebook", "Options of the beam table", "Design every beam", () => run("codebook")),
  ].filter(Boolean));
  await listSaved();
  await (result ? showSaved(result, part) : showPreview());
}

async function listSaved() {
  const { saved } = await call("gallery");
  state.overlays = new Set(saved.filter((name) => state.overlays.has(name)));
  const rows = saved.map((name) => {
    const box = element("input", { type: "checkbox", checked: state.overlays.has(name), "aria-label": `Overlay ${runName(name)}` });
    box.onchange = () => attempt(() => {
      state.overlays[box.checked ? "add" : "delete"](name);
      return redraw();
    });
    return element("li", {}, button(runName(name), () => showSaved(name), { "data-name": name, title: name }),
      name.endsWith("result.json") && element("label", {}, box, "overlay"));
  });
  byId("saved").replaceChildren(...(rows.length ? rows : [element("li", { className: "help" }, "Every run is kept here.")]));
  markSaved();
}

function markSaved() {
  for (const each of byId("saved").querySelectorAll("button")) {
    each.ariaPressed = String(each.dataset.name === state.result);
  }
}

// Saves the spec's text with the `changes` of a form, and draws it. `source` is the field's id.
async function edit(changes, source = null) {
  editsWaiting += 1;
  try {
    await inOrder(() => save(changes, source));
    await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
  } finally {
    editsWaiting -= 1;
  }
  if (editsWaiting === 0 && state.spec) await showPreview(source);
}

async function save(changes, source) {
  const box = byId("text"), text = box.value, { name, text: previous } = state.spec;
  const spec = await call("edit", { name, text, previous, changes });
  if (state.spec?.name !== name) return;
  // All that is typed into one field in a row is undone together.
  if (source !== "undo" && (source === null || source !== lastEdited)) earlierTexts.push(previous);
  byId("undo").disabled = earlierTexts.length === 0;
  lastEdited = source;
  state.spec = spec;
  if (box.value === text && spec.text !== text) {
    box.value = spec.text;
    let changedAt = 0;
    while (spec.text[changedAt] === text[changedAt]) changedAt += 1;
    box.scrollTop = box.scrollHeight * changedAt / spec.text.length - box.clientHeight / 2;
  }
  if (spec.notice) notify(spec.notice);
  showForms(changes.length === 0);
}

async function run(command, subject = state.spec.name) {
  await inOrder(() => {}); // The last edit must be saved first.
  const flags = command === "solve" ? { "--bound": true } : state.flags[command] ?? {};
  notify("");
  const status = await call("run", { command, subject, flags });
  if (command === "solve") Object.assign(state, { following: true, result: null });
  showStatus(status, true);
  follow();
}

// `started` says that this page has just begun the job, which may have ended already.
function showStatus({ compiling, job }, started = false) {
  const before = state.job;
  state.job = job;
  const running = Boolean(job?.running);
  byId("compiling").hidden = !compiling;
  byId("stop").hidden = !running;
  byId("stop").textContent = job?.stopping ? "End it without saving" : "Stop";
  if (running && document.activeElement === byId("solve")) byId("stop").focus();
  byId("solve").disabled = running;
  byId("watch").hidden = !(running && job.name === "solve" && state.spec && !state.following);
  byId("stage").textContent = running ? job.stage : "";
  // A bar without a value is animated, which would take processor time from the solver.
  byId("share").hidden = !running || job.share === null;
  byId("share").value = job?.share ?? 0;
  const isNews = started || before?.running;
  if (job && !running && isNews) attempt(() => finished(job));
}

async function finished(job) {
  const wanted = state.following || job.name !== "solve";
  state.following = false;
  if (job.error) notify(job.error);
  if (!state.spec) return showGallery();
  if (job.name === "solve" && job.result) {
    // The latest design stays in sight while the spec is edited, in place of the one before it.
    state.overlays.delete(latestDesign);
    state.overlays.add(latestDesign = job.result);
  }
  await listSaved();
  if (job.error || !job.result) {
    if (job.name !== "solve") return;
    if (wanted) await showPreview();
    const message = job.error.replace(/^runs\/[^/]+\/spec\.toml/, state.spec.name);
    showFault(message, /solver/i.test(message) ? "solver.name" : null);
  } else if (["tolerance", "sweep"].includes(job.name)) {
    if (state.result !== null) await redraw();
    [...byId("items").querySelectorAll("h3")].find(
      (title) => title.textContent.toLowerCase().startsWith(job.name))?.parentElement.scrollIntoView();
  } else if (wanted) {
    await showSaved(job.result);
    byId("right").scrollTo(0, 0);
  }
}

// Asks for the status for as long as kernels compile or a job runs.
async function follow() {
  if (polling) return;
  polling = true;
  try {
    for (let drawn = ""; ;) {
      const status = await call("status"), { job } = status;
      if ((job?.number ?? 0) >= (state.job?.number ?? 0)) showStatus(status);
      if (!status.compiling && !state.job?.running) break;
      const now = job && `${job.number} ${job.steps} ${job.bound}`;
      if (state.following && job?.running && job.steps > 0 && now !== drawn) {
        drawn = now;
        await showLive().catch((error) => notify(error.message));
      }
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  } catch (error) {
    notify(error.message);
  } finally {
    polling = false;
  }
}

async function start() {
  follow();
  const kept = remembered(), { first } = await call("gallery");
  Object.assign(state, { flags: kept?.flags ?? {}, overlays: new Set(kept?.overlays) });
  const { spec, result, part } = kept ?? first;
  try {
    if (!spec && !result) return await showGallery();
    await openSpec(spec ? { spec } : { result }, result, part);
    state.following = Boolean(state.job?.running) && state.job.name === "solve";
  } catch (error) {
    notify(error.message);
    await (state.spec ? showPreview() : showGallery());
  }
}

byId("home").onclick = () => attempt(() => inOrder(showGallery));
byId("solve").onclick = () => attempt(async () => {
  await inOrder(() => {});
  await run(state.spec.tables?.codebook ? "codebook" : "solve");
});
byId("stop").onclick = () => attempt(async () => showStatus(await call("stop")));
byId("watch").onclick = () => attempt(() => {
  Object.assign(state, { following: true, result: null });
  markSaved();
  return showLive();
});
byId("text").oninput = () => attempt(() => edit([], "text"));
byId("download-spec").onclick = () => attempt(() => inOrder(() => download(state.spec.name)));
byId("notice").lastElementChild.onclick = () => notify("");
byId("undo").onclick = () => attempt(async () => {
  await inOrder(() => { byId("text").value = earlierTexts.pop() ?? byId("text").value; });
  await edit([], "undo");
});
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && state.spec) byId("solve").click();
});
addEventListener("beforeunload", (event) => {
  if (state.spec && byId("text").value !== state.spec.text) event.preventDefault();
});
attempt(start);
