// What the page's scripts share: its state, calls to the server, and building elements.

const TOKEN = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);

const state = {
  catalogue: null, // The schema, the solvers, the formats and the commands' flags.
  spec: null, // Its name, and its text and tables as the server last saved them.
  result: null, // The name of the saved design on show, or null for the spec's preview.
  part: null, // Which point of a front, or beam of a table, is on show.
  overlays: new Set(),
  flags: {}, // What is typed into each command's form.
  job: null,
  following: false, // Whether the running job's best design is on show.
};

// Every text goes in as a text node, so that nothing a user wrote is ever read as markup.
function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "list") made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children.flat().filter(Boolean));
  return made;
}

function button(label, action, properties = {}) {
  return element("button", { ...properties, onclick: (event) => attempt(() => action(event)) }, label);
}

function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ token: TOKEN, ...query })}`;
}

async function post(url, body) {
  let response;
  try {
    response = await fetch(url, { method: "POST", body });
  } catch {
    throw new Error("The app does not answer. Start it again, and open the address that it prints.");
  }
  if (response.ok) return response.json();
  throw new Error(response.status === 400 ? (await response.json()).error : await response.text());
}

function call(name, keywords = {}) {
  return post(address(`/api/${name}`), JSON.stringify(keywords));
}

function notify(text) {
  byId("notice").hidden = !text;
  byId("notice").firstElementChild.textContent = text;
}

let unfinished = 0;

// Runs what a user asked for. The page counts as busy meanwhile, and an error becomes a notice.
async function attempt(action) {
  unfinished += 1;
  document.body.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    notify(error.message);
  } finally {
    unfinished -= 1;
    document.body.ariaBusy = String(unfinished > 0);
  }
}

// Returns a function that runs the jobs given to it one after another.
function queue() {
  let last = Promise.resolve();
  return (job) => {
    const next = last.then(job);
    last = next.catch(() => {});
    return next;
  };
}

function download(name) {
  element("a", { href: address("/download", { name }), download: "" }).click();
}

// A button that uploads files, and passes on the names that they have in the folder.
function uploadButton(label, done, multiple = false) {
  const input = element("input", { type: "file", multiple });
  input.onchange = () => attempt(async () => {
    const names = [];
    const natural = (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });
    for (const file of [...input.files].sort(natural)) {
      names.push((await post(address("/upload", { name: file.name }), file)).name);
    }
    input.value = "";
    if (names.length) await done(names);
  });
  return button(label, () => input.click());
}
