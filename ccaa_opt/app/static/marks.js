// Placing and dragging nulls and mask zones on a cut. The server says what each axis stands for.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const NEW_ZONE_DEG = 16;
const HANDLE_HELP = "Drag it or use the arrow keys. Delete removes it.";

// Returns a key's value for a position on an axis, to a tenth of a degree or dB.
function scaled({ offset, sign, low, high }, position) {
  return Math.min(Math.max(Math.round(10 * (offset + sign * position)) / 10, low), high);
}

function axesOf(chart) {
  const box = chart.querySelector(".nsewdrag").getBoundingClientRect();
  const [left, right] = chart.layout.xaxis.range, [bottom, top] = chart.layout.yaxis.range;
  const share = (part) => Math.min(Math.max(part, 0), 1);
  return {
    box, left, right, bottom, top,
    at: (event) => [left + (right - left) * share((event.clientX - box.left) / box.width),
                    top + (bottom - top) * share((event.clientY - box.top) / box.height)],
  };
}

function moved(handle, x, y) {
  const change = (scale, position) => ({
    path: [...handle.path, scale.key, ...(scale.index === null ? [] : [scale.index])],
    value: scaled(scale, position),
  });
  const fixed = Object.entries(handle.fixed).map(([key, value]) => ({ path: [...handle.path, key], value }));
  return edit([change(handle.angle, x), change(handle.level, y), ...fixed]);
}

function handleButton(card, handle) {
  const chart = card.querySelector(".chart");
  const made = element("button", {
    className: `handle ${handle.path[1] === "nulls" ? "null" : ""}`,
    id: `${card.dataset.key}.${handle.label}`,
    title: `${handle.label}. ${HANDLE_HELP}`,
    "aria-label": handle.label,
  });
  let { x, y } = handle, dragged = false;
  const place = () => {
    const { box, left, right, bottom, top } = axesOf(chart), frame = chart.getBoundingClientRect();
    made.style.left = `${box.left - frame.left + box.width * (x - left) / (right - left)}px`;
    made.style.top = `${box.top - frame.top + box.height * (y - top) / (bottom - top)}px`;
    made.hidden = (x - left) * (x - right) > 1e-6 || y < bottom || y > top;
  };
  made.place = place;
  made.onpointerdown = (event) => made.setPointerCapture(event.pointerId);
  made.onpointermove = (event) => {
    if (!made.hasPointerCapture(event.pointerId)) return;
    [x, y] = axesOf(chart).at(event);
    dragged = true;
    place();
  };
  made.onpointerup = () => {
    if (dragged) attempt(() => moved(handle, x, y));
    dragged = false;
  };
  made.onkeydown = (event) => {
    if (["Delete", "Backspace"].includes(event.key)) {
      card.querySelector(".tools button").focus();
      attempt(() => edit([{ path: handle.path, value: null }]));
    } else if (event.key in ARROWS) {
      const step = event.shiftKey ? 5 : 0.5;
      x += step * ARROWS[event.key][0];
      y += step * ARROWS[event.key][1];
      place();
      attempt(() => moved(handle, x, y));
    } else {
      return;
    }
    event.preventDefault();
  };
  return made;
}

function showHandles(card, marks) {
  const focused = document.activeElement.id;
  card.querySelectorAll(".handle").forEach((each) => each.remove());
  card.querySelector(".plot").append(...(marks?.handles ?? []).map((each) => handleButton(card, each)));
  placeHandles(card);
  if (document.activeElement.id !== focused) byId(focused)?.focus({ preventScroll: true });
}

function placeHandles(card) {
  card.querySelectorAll(".handle").forEach((each) => each.place());
}

function addMark(marks, what, x, y) {
  const level = Math.min(Math.round(y), 0);
  const append = (key, value) => edit([{ path: ["problem", key, entriesAt(["problem", key]).length], value }]);
  if (what === "null") {
    const { angle, fixed } = marks.null;
    const given = Object.entries(fixed).filter(([, value]) => value !== null);
    return append("nulls", { [angle.key]: scaled(angle, x), ...Object.fromEntries(given), depth_db: level });
  }
  const scale = marks.zone;
  const mirrored = scale.key === "off_axis_deg" && scale.offset + x < 0 ? -2 * scale.offset - x : x;
  const ends = [-0.5, 0.5].map((side) => scaled(scale, mirrored + side * NEW_ZONE_DEG)).sort((a, b) => a - b);
  return append("mask", { [scale.key]: ends, [what === "ceiling" ? "max_db" : "min_db"]: level });
}

// A mouse presses one of these and then clicks on the plot. A key places the mark at once.
function markTools(card, marks) {
  const chart = card.querySelector(".chart"), plot = card.querySelector(".plot");
  const arm = (what) => {
    card.armed = what;
    plot.classList.toggle("placing", Boolean(what));
    tools.forEach((tool) => { tool.ariaPressed = String(tool.dataset.what === what); });
  };
  const tools = ["null", ...(marks.zone ? ["ceiling", "floor"] : [])].map((what) => button(`+ ${what}`, (event) => {
    if (event.detail > 0) return arm(card.armed === what ? null : what);
    const { left, right, bottom } = axesOf(chart);
    return addMark(marks, what, left + 0.75 * (right - left), bottom + 10);
  }, { "data-what": what, id: `${card.dataset.key}.add.${what}`, title: `Press, then click on the plot to place a ${what}.` }));
  plot.onpointerdown = (event) => {
    if (!card.armed || !event.target.matches(".nsewdrag")) return;
    event.preventDefault();
    const what = card.armed;
    arm(null);
    attempt(() => addMark(marks, what, ...axesOf(chart).at(event)));
  };
  arm(card.armed ?? null);
  return tools;
}

function toggleFailed(number) {
  const failed = entriesAt(["array", "failed"]);
  const value = failed.includes(number) ? failed.filter((each) => each !== number)
    : [...failed, number].sort((a, b) => a - b);
  return edit([{ path: ["array", "failed"], value: value.length ? value : null }], "array.failed");
}
