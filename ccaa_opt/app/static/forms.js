// The forms. Those of the spec are built from its JSON Schema, and those of commands from their flags.

const FILE_KEYS = ["path", "files", "network"];
const OPEN_AT_FIRST = ["array", "element", "beam", "problem", "solver"];
const opened = new Map(); // Which groups the user has opened or closed, by their id.
const setAside = {}; // The keys that a change of kind removed. They return with a kind that takes them.
let builtFor = null;

const valueAt = (path) => path.reduce(
  (value, key) => (key === 0 && value && !Array.isArray(value) ? value : value?.[key]),
  state.spec.tables);
const entriesAt = (path) => [valueAt(path) ?? []].flat();

function typesOf(schema) {
  return [...new Set((schema.anyOf ?? [schema]).flatMap((each) => each.type ?? []))];
}

// Writes a value as it would be typed: a list without its brackets, and a text without its quotes.
function typedForm(value, outermost = true) {
  if (value === undefined) return "";
  if (Array.isArray(value)) {
    const items = value.map((item) => typedForm(item, false)).join(", ");
    return outermost && value.length > 1 ? items : `[${items}]`;
  }
  if (typeof value === "object") {
    const pairs = Object.entries(value).map(([key, item]) => `${key} = ${typedForm(item, false)}`);
    return `{ ${pairs.join(", ")} }`;
  }
  if (typeof value === "string") return outermost ? value : JSON.stringify(value);
  if (Math.abs(value) < 1e6) return String(value);
  const exponent = 3 * Math.floor(Math.log10(Math.abs(value)) / 3);
  return `${Number((value / 10 ** exponent).toPrecision(15))}e${exponent}`;
}

// Returns the schemas of the keys that a table takes with this kind.
function keysOf(table, kind) {
  if (!table.allOf) return table.properties;
  const branch = table.allOf.find((each) => (
    kind === undefined ? !each.if.required : each.if.properties.kind.const === kind));
  return { ...branch?.then.properties, kind: table.properties.kind };
}

function group(id, className, title, openAtFirst, ...children) {
  const made = element("details", { className, open: opened.get(id) ?? openAtFirst },
    element("summary", { id: `group.${id}` }, title), ...children);
  made.ontoggle = () => opened.set(id, made.open);
  return made;
}

function labelled(control, title, unit, help, ...more) {
  const { id } = control;
  control.setAttribute("aria-describedby", `${id}.help ${id}.fault`);
  return element("div", { className: "field" },
    element("label", { htmlFor: id }, title, unit && element("span", {}, ` (${unit})`)),
    control, ...more,
    element("p", { className: "help", id: `${id}.help` }, help),
    element("p", { className: "fault", id: `${id}.fault` }));
}

function choiceOf(choices, unset) {
  const options = choices.map((choice) => new Option(choice, choice));
  return element("select", {}, unset !== null && new Option(unset, ""), options);
}

function solverList(id) {
  const options = Object.entries(state.catalogue.solvers).map(([name, text]) => new Option(text, name));
  return element("datalist", { id }, options);
}

function field(path, schema) {
  const key = path.at(-1), id = path.join("."), types = typesOf(schema), more = [];
  const choices = types.join() === "boolean" ? ["true", "false"]
    : types.join() === "string" && (schema.enum ?? schema.examples);
  const fallback = typedForm(schema.default);
  const control = choices ? choiceOf(choices, fallback ? `(${fallback})` : "")
    : element("input", { placeholder: fallback, autocomplete: "off", spellcheck: false });
  Object.assign(control, { id, path, title: key });
  control.oninput = () => attempt(() => (
    key === "kind" ? changeKind(path[0], control.value || undefined)
      : edit([{ path, typed: control.value, types }], id)));
  if (FILE_KEYS.includes(key)) {
    const several = types.includes("array");
    const use = (names) => edit([{ path, value: several ? names : names[0] }], id);
    more.push(uploadButton("Upload…", use, several));
  }
  if (id === "solver.name") {
    control.setAttribute("list", "solvers");
    more.push(solverList("solvers"));
  }
  return labelled(control, schema.title, schema["x-unit"], schema.description, ...more);
}

function changeKind(name, kind) {
  const taken = keysOf(state.catalogue.schema.properties[name], kind);
  const now = valueAt([name]) ?? {};
  const all = { ...setAside[name], ...now };
  const before = setAside[`${name}.${kind}`];
  setAside[name] = setAside[`${name}.${now.kind}`] = all;
  const changes = Object.keys({ ...all, ...before }).filter((key) => key !== "kind").map((key) => (
    { path: [name, key], value: key in taken ? now[key] ?? before?.[key] ?? null : null }));
  return edit([{ path: [name, "kind"], value: kind ?? null }, ...changes], `${name}.kind`);
}

// The common keys and those that are set come first, and the rest are folded away.
function fields(path, keys) {
  const first = [], rest = [];
  for (const [key, schema] of Object.entries(keys)) {
    const here = [...path, key];
    const made = schema.items?.properties ? listOfTables(here, schema) : field(here, schema);
    (schema["x-common"] || valueAt(here) !== undefined ? first : rest).push(made);
  }
  const id = `${path.join(".")}.more`;
  if (!first.length) return rest;
  return [...first, rest.length > 0 && group(id, "more", `${rest.length} more`, false, rest)];
}

function listOfTables(path, schema) {
  const noun = path.at(-1) === "nulls" ? "null" : "zone";
  const entries = entriesAt(path).map((_, i) => element("fieldset", { className: "entry" },
    element("legend", {}, `${noun[0].toUpperCase()}${noun.slice(1)} ${i + 1}`),
    fields([...path, i], schema.items.properties),
    button("Remove", () => edit([{ path: [...path, i], value: null }]))));
  const angle = valueAt(["beam", "region"]) === "azimuth" ? "phi_deg" : "theta_deg";
  const value = noun === "null" ? { [angle]: 40 } : { [angle]: [40, 60], max_db: -25 };
  const add = () => edit([{ path: [...path, entriesAt(path).length], value }]);
  return element("div", { className: "list" }, element("strong", {}, schema.title),
    element("p", { className: "help" }, schema.description), entries,
    button(`Add a ${noun}`, add, { id: `add.${noun}` }));
}

// Shows the spec in the forms. They are built anew only if their fields differ, or with `anew`.
function showForms(anew) {
  const forms = byId("forms"), { tables } = state.spec;
  forms.disabled = tables === null;
  if (tables === null) return;
  byId("solve").textContent = tables.codebook ? "Solve every beam" : "Solve";
  const schemas = Object.entries(state.catalogue.schema.properties);
  const shape = JSON.stringify([schemas.map(([name]) => tables[name]?.kind),
    ["nulls", "mask"].map((key) => entriesAt(["problem", key]).length)]);
  if (anew || shape !== builtFor) {
    builtFor = shape;
    const focused = document.activeElement.id;
    forms.replaceChildren(...schemas.map(([name, table]) => group(
      name, "group", table.title, name in tables || OPEN_AT_FIRST.includes(name),
      fields([name], keysOf(table, tables[name]?.kind)))));
    fillForms();
    byId(focused)?.focus({ preventScroll: true });
  } else {
    fillForms();
  }
}

const specControls = () => [...byId("forms").querySelectorAll("input, select")];

function fillForms() {
  for (const control of specControls()) {
    if (control === document.activeElement) continue;
    const text = typedForm(valueAt(control.path));
    if (control.options && ![...control.options].some((option) => option.value === text)) {
      control.add(new Option(text, text));
    }
    control.value = text;
  }
}

// Finds the field that a message is about: the edited one if it is named, or else the first named.
function fieldOf(message, edited) {
  const controls = specControls();
  const table = /^\[(\w+)\]|^(\w+)\./.exec(message)?.slice(1).find(Boolean);
  const zone = /Zone (\d+) of mask/.exec(message)?.[1];
  const place = ({ path }) => {
    if ((table && path[0] !== table) || (zone && (path[1] !== "mask" || path[2] !== zone - 1))) return -1;
    return path.at(-1) === "kind" ? -1 : message.search(new RegExp(`\\b${path.at(-1)}\\b`));
  };
  const named = controls.filter((each) => place(each) >= 0).sort((a, b) => place(a) - place(b));
  const last = controls.find((each) => each.id === edited);
  return named.includes(last) ? last : named.find((each) => each.value) ?? named[0] ?? last;
}

// Explains what is wrong with the spec, under its text and next to its field. No text clears it.
function showFault(text, edited) {
  const { name } = state.spec;
  const message = text.startsWith(name) ? text.slice(name.length).replace(/^[,:] /, "").replace(/^ is/, "This is") : text;
  byId("fault").textContent = message;
  for (const control of byId("left").querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    byId(`${control.id}.fault`).textContent = "";
  }
  if (!message || state.spec.tables === null) return;
  const control = edited?.includes("--") ? byId(edited) : fieldOf(message, edited);
  if (!control) return;
  control.setAttribute("aria-invalid", "true");
  byId(`${control.id}.fault`).textContent = message.replace(/^\[\w+\]: /, "");
  for (let up = control; (up = up.parentElement.closest("details"));) up.open = true;
}

// The fields of a command's flags. What is typed is kept in `state.flags`.
function flagFields(command, { changed = () => {}, formats }) {
  const values = (state.flags[command] ??= {});
  return Object.entries(state.catalogue.commands[command].flags).map(([flag, { help, values: count }]) => {
    const id = `${command}${flag}`, more = [];
    let control = element("input", count ? { autocomplete: "off" } : { type: "checkbox" });
    if (flag === "--format") control = choiceOf(formats, null);
    if (flag === "--format" && !formats.includes(values[flag])) values[flag] = formats[0];
    const property = count ? "value" : "checked";
    if (flag in values) control[property] = values[flag];
    Object.assign(control, { id, title: flag });
    const take = () => {
      values[flag] = control[property];
      remember();
      return changed(id);
    };
    control.oninput = () => attempt(take);
    if (flag === "--solver") control.setAttribute("list", "solvers");
    if (flag === "--weights") {
      more.push(uploadButton("Upload…", ([name]) => {
        control.value = name;
        return take();
      }));
    }
    return labelled(control, flag.slice(2), "", help, ...more);
  });
}

function commandForm(command, title, label, action, options = {}) {
  const described = state.catalogue.commands[command];
  return described && group(command, "group", title, false,
    element("p", { className: "help" }, described.help), flagFields(command, options),
    button(label, action, { className: "run", id: `run.${command}` }));
}
