// Draws the report's charts, and shows the design that the reader chooses.
"use strict";

const overview = document.getElementById("overview");
const design = document.getElementById("design");
const choice = document.getElementById("choice");
const packedDesigns = document.querySelectorAll(".design-data");
// Which chart each panel shows, by the panel's key. It lasts from one design to the next.
const pressed = new Map();
let work = Promise.resolve();
let waiting = 0;

// Runs the jobs one after another, as a chart must not be removed while it is being drawn.
function later(job) {
  waiting += 1;
  document.body.ariaBusy = "true";
  work = work.then(job).catch(console.error).then(() => {
    waiting -= 1;
    document.body.ariaBusy = String(waiting > 0);
  });
}

function unpack(element) {
  const bytes = Uint8Array.from(atob(element.textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

async function draw(panel, charts) {
  const chart = panel.querySelector(".chart");
  const index = Math.min(pressed.get(panel.dataset.panel) ?? 0, charts.length - 1);
  panel.querySelectorAll(".switch button").forEach((button, i) => {
    button.ariaPressed = String(i === index);
    button.onclick = () => later(() => {
      pressed.set(panel.dataset.panel, i);
      return panel.isConnected && draw(panel, charts);
    });
  });
  await drawChart(chart, charts[index], panel.dataset.panel, Plotly.newPlot);
  if (overview.contains(panel)) {
    chart.on("plotly_click", ({ points: [point] }) => {
      if (Number.isInteger(point.customdata)) choose(point.customdata);
    });
    await markChoice(chart);
  }
}

async function drawAll(place, charts) {
  for (const panel of place.querySelectorAll(".panel")) {
    await draw(panel, charts[panel.dataset.panel]);
  }
}

function markChoice(chart) {
  const points = chart.data.find((trace) => trace.meta === "choices");
  if (!points) return null;
  const at = choice.selectedIndex;
  const mark = chart.data.findIndex((trace) => trace.meta === "chosen");
  return Plotly.restyle(chart, { x: [[points.x[at]]], y: [[points.y[at]]] }, mark);
}

async function show(index) {
  const { html, charts } = await unpack(packedDesigns[index]);
  // A browser allows only a few WebGL contexts at a time, so the old charts must be freed.
  design.querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  if (html !== null) design.innerHTML = html;
  await Promise.all([...overview.querySelectorAll(".chart")].map(markChoice));
  await drawAll(design, charts);
}

function choose(index) {
  choice.selectedIndex = index;
  // A design that the reader has already moved on from is not drawn.
  later(() => index === choice.selectedIndex && show(index));
}

design.addEventListener("click", (event) => {
  if (!event.target.matches(".download")) return;
  const link = document.createElement("a");
  const spec = design.querySelector(".spec").textContent;
  link.href = URL.createObjectURL(new Blob([spec], { type: "application/toml" }));
  link.download = "spec.toml";
  link.click();
});
choice?.addEventListener("change", () => choose(choice.selectedIndex));

later(async () => {
  await drawAll(overview, (await unpack(document.getElementById("overview-data"))).charts);
  if (packedDesigns.length) await show(choice?.selectedIndex ?? 0);
});
