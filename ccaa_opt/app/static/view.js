// The right-hand column: the charts and the tables of a preview, a running job or a saved design.

const cards = new Map(); // By the panel's key. They are reused, which makes a redraw quick.
const chosenChart = new Map();
const inTurn = queue();
let newestView = 0;

// A chart is drawn only while it is on the screen. Until then, its card holds it as `waiting`.
const onScreen = new IntersectionObserver((entries) => {
  for (const { target: card, isIntersecting } of entries) {
    if (isIntersecting && card.waiting) attempt(() => inTurn(() => card.waiting && drawPanel(card.waiting)));
  }
});

function tableCard({ title, header, rows, note }) {
  const cell = (text) => element("td", { className: text === "NO" ? "missed" : "" }, text);
  return element("section", { className: `card${header.length > 4 ? " wide" : ""}` },
    element("h3", {}, title),
    element("div", { className: "scroll" }, element("table", {},
      element("thead", {}, element("tr", {}, header.map((text) => element("th", {}, text)))),
      element("tbody", {}, rows.map((row) => element("tr", {}, row.map(cell)))))),
    note && element("p", { className: "note" }, note));
}

function remarksCard({ warnings, notes }) {
  const lines = (texts, className) => texts.map((text) => element("p", { className }, text));
  return element("div", { className: "remarks wide" }, lines(warnings, "warning"), lines(notes, "note"));
}

function panelCard(key) {
  if (!cards.has(key)) {
    cards.set(key, element("section", { className: "card panel", "data-key": key, tabIndex: 0 },
      element("header", {}, element("h3"), element("span", { className: "tools" })),
      element("div", { className: "plot" }, element("div", { className: "chart" })),
      element("p", { className: "help" })));
    onScreen.observe(cards.get(key));
  }
  return cards.get(key);
}

function canFail() {
  return state.result === null && !state.following && state.spec.tables !== null
    && "failed" in keysOf(state.catalogue.schema.properties.array, valueAt(["array", "kind"]));
}

function chartClicked(key, { points }) {
  const point = points.find((each) => Number.isInteger(each.customdata));
  if (!point) return;
  if (key === "layout" && canFail()) attempt(() => toggleFailed(point.customdata));
  if (point.data.meta === "choices") attempt(() => showSaved(state.result, point.customdata));
}

// The markers of a layout are sized for the report, whose charts are larger.
function smaller({ data, layout }) {
  const shrunk = (trace) => ({ ...trace, marker: { ...trace.marker, size: 0.7 * trace.marker.size } });
  return { data: data.map(shrunk), layout };
}

async function drawPanel(panel) {
  const card = panelCard(panel.key), chart = card.querySelector(".chart");
  card.waiting = null;
  const names = Object.keys(panel.charts);
  const name = names.includes(chosenChart.get(panel.key)) ? chosenChart.get(panel.key) : names[0];
  const figure = panel.charts[name], focused = document.activeElement.id;
  const marks = name === "Cartesian" && state.result === null ? panel.marks : null;
  const switches = names.map((each) => button(each, () => {
    chosenChart.set(panel.key, each);
    return inTurn(() => drawPanel(panel));
  }, { ariaPressed: String(each === name), id: `${panel.key}.show.${each}` }));
  if (!marks) card.armed = null;
  card.querySelector(".tools").replaceChildren(
    ...(marks ? markTools(card, marks) : []), ...(names.length > 1 ? switches : []));
  card.querySelector(".help").textContent = (
    panel.key === "layout" && canFail() ? "Click an element to mark it as failed." : "");
  if (document.activeElement.id !== focused) byId(focused)?.focus({ preventScroll: true });
  const choices = figure.data.find((trace) => trace.meta === "choices");
  const chosen = figure.data.find((trace) => trace.meta === "chosen");
  if (chosen) Object.assign(chosen, { x: [choices.x[state.part]], y: [choices.y[state.part]] });
  const isNew = !chart.data;
  if (!isNew && chart.drawnWidth !== chart.clientWidth) await Plotly.relayout(chart, { autosize: true });
  chart.drawnWidth = chart.clientWidth;
  await drawChart(chart, panel.key === "layout" ? smaller(figure) : figure, panel.key, Plotly.react, 0);
  if (isNew) {
    chart.on("plotly_click", (event) => chartClicked(panel.key, event));
    chart.on("plotly_relayout", () => placeHandles(card));
  }
  showHandles(card, marks);
}

async function drawItems(items) {
  const place = byId("items");
  const panels = items.filter((item) => item.charts);
  for (const [key, card] of cards) {
    if (panels.some((panel) => panel.key === key)) continue;
    Plotly.purge(card.querySelector(".chart"));
    card.waiting = null;
    onScreen.unobserve(card);
    cards.delete(key);
  }
  const wanted = items.map((item) => (
    item.charts ? panelCard(item.key) : item.rows ? tableCard(item) : remarksCard(item)));
  // A card that keeps its place is not moved, because that would take the focus from it.
  [...place.children].filter((card) => !wanted.includes(card)).forEach((card) => card.remove());
  wanted.forEach((card, i) => place.children[i] === card || place.insertBefore(card, place.children[i] ?? null));
  for (const panel of panels) {
    const card = panelCard(panel.key);
    card.waiting = panel;
    card.classList.toggle("wide", panel.wide);
    card.querySelector("h3").textContent = panel.title;
  }
  for (const panel of panels) {
    const { top, bottom } = panelCard(panel.key).getBoundingClientRect();
    if (top < innerHeight && bottom > 0) await drawPanel(panel);
  }
}

function drawView(view, number) {
  return inTurn(async () => {
    if (number !== newestView) return;
    byId("title").textContent = view.title;
    byId("items").classList.remove("stale");
    const focused = document.activeElement.id;
    byId("actions").replaceChildren(...(view.design ? actions(view) : []));
    byId("handover").replaceChildren(...(view.design ? handover(view) : []));
    if (document.activeElement.id !== focused) byId(focused)?.focus({ preventScroll: true });
    await drawItems(view.items);
  });
}

async function write(command, subject) {
  notify("Writing…");
  const { name, notice } = await call("write", { command, subject, flags: state.flags[command] ?? {} });
  notify(notice);
  download(name);
}

function actions(view) {
  const parts = element("select", { id: "part", "aria-label": "The design on show" },
    view.parts.map((label, i) => new Option(label, i, false, i === view.part)));
  parts.onchange = () => attempt(() => showSaved(state.result, parts.selectedIndex));
  return [
    view.parts.length > 0 && parts,
    button("Report", () => write("report", state.result)),
    button("Export…", () => {
      const summary = byId("group.export");
      summary.parentElement.open = true;
      summary.focus();
      summary.parentElement.scrollIntoView();
    }),
    button("Edit its spec", () => openSpec({ result: view.design })),
    button("Back to the spec", () => showPreview()),
  ].filter(Boolean);
}

function handover(view) {
  const link = (name) => element("a", { href: address("/download", { name }), download: "" }, name.split("/").at(-1));
  const study = (command, title) => commandForm(command, title, "Run", () => run(command, view.design));
  return [
    element("section", { className: "card" }, element("h3", {}, "The command that repeats this run"),
      element("pre", { id: "command" }, view.command),
      element("div", { className: "row" }, view.files.map(link))),
    element("section", { className: "card" }, element("h3", {}, "Take it further"),
      study("tolerance", "Tolerance study"), study("sweep", "Sweep in angle and frequency"),
      commandForm("export", "Export", "Download", () => write("export", view.exports[state.flags.export["--format"]]),
        { formats: Object.keys(view.exports) })),
  ];
}

// Draws the spec as it stands. `edited` is the id of the field that was changed last.
async function showPreview(edited) {
  const number = ++newestView;
  Object.assign(state, { result: null, part: null, following: false });
  remember();
  markSaved();
  try {
    const keywords = { name: state.spec.name, flags: state.flags.analyze ?? {}, overlays: [...state.overlays] };
    let view = await call("preview", keywords);
    // Another tab's preview may have taken its turn.
    while (view.stopped && number === newestView) view = await call("preview", keywords);
    if (number !== newestView) return;
    showFault(view.error, edited);
    await drawView(view, number);
  } catch (error) {
    if (number !== newestView) return;
    showFault(error.message, edited);
    byId("title").textContent = "The spec has an error, so the picture is out of date";
    byId("items").classList.add("stale");
  }
}

async function showSaved(name, part = null) {
  const number = ++newestView;
  state.following = false;
  const view = await call("saved", { name, part, overlays: [...state.overlays] });
  if (number !== newestView || view.stopped) return;
  Object.assign(state, { result: name, part: view.part });
  remember();
  markSaved();
  await drawView(view, number);
}

async function showLive() {
  const number = ++newestView;
  const view = await call("live", { overlays: [...state.overlays] });
  if (!view.stopped && state.following) await drawView(view, number);
}

function redraw() {
  if (state.following) return showLive();
  return state.result === null ? showPreview() : showSaved(state.result, state.part);
}
