// Python has written every text and every chart's rows. This only chooses which to show.
const all = (selector) => [...document.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);
const data = JSON.parse(one("#data").textContent);
const shown = { picked: data.start, pinned: data.start };
const points = all("#points tbody tr");
const floors = all(".floor input");

const ERRORS_ONLY = 1; // Vega would warn that a chart has no rows yet
const embed = async (element, chart) =>
  (await vegaEmbed(element, chart.spec, { actions: false, renderer: "svg", logLevel: ERRORS_ONLY })).view;
const outcomes = await Promise.all(all(".outcome").map((e, i) => embed(e, data.outcomes[i])));
const front = data.front && (await embed(one("#front"), data.front));

const passes = (point) =>
  floors.every((floor, i) => 100 * data.scores[point][i] >= floor.valueAsNumber - 1e-6);
const allowed = () => [...points.keys()].filter(passes);
const roleOf = (point) =>
  Object.keys(shown).find((role) => shown[role] === point) ?? (passes(point) ? "other" : "excluded");

function draw(view, chart, chosen) {
  const rows = chosen.flatMap((point) => {
    const role = roleOf(point);
    return chart.rows[point].map((row) => ({ ...row, point, role, rank: +(role in shown) }));
  });
  view.data("rows", rows).resize().runAsync();
}

function show() {
  const comparing = shown.picked !== shown.pinned;
  document.body.classList.toggle("comparing", comparing);
  outcomes.forEach((view, i) => draw(view, data.outcomes[i], [...new Set(Object.values(shown))]));
  if (!front) return;
  for (const span of all("[data-text]")) {
    const texts = data.texts[span.dataset.text];
    span.textContent = texts[shown[span.dataset.role]];
    span.closest("tbody tr")?.classList.toggle("differs", texts[shown.picked] !== texts[shown.pinned]);
  }
  points.forEach((row, point) => {
    row.dataset.role = roleOf(point);
    row.hidden = !passes(point);
    row.querySelector("input").checked = point === shown.picked;
  });
  // What is drawn last lies on top.
  const order = ["excluded", "other", "pinned", "picked"];
  draw(front, data.front, order.flatMap((role) => [...points.keys()].filter((p) => roleOf(p) === role)));
  one("#pin").textContent = comparing ? "Pin this plan" : "Pinned";
  const list = one(".list");
  const above = points[shown.picked].getBoundingClientRect().top - list.getBoundingClientRect().top;
  if (above < 32 || above > list.clientHeight - 32) list.scrollTop += above - list.clientHeight / 2;
}

function pick(point) {
  if (point !== undefined && passes(point)) shown.picked = point;
  show();
}

const next = () => pick(allowed().find((point) => point > shown.picked));
const previous = () => pick(allowed().findLast((point) => point < shown.picked));

function narrow() {
  for (const floor of floors) floor.nextElementSibling.textContent = `${floor.value}%`;
  const left = allowed();
  one("#left").textContent = left.length
    ? `Plans left: ${left.length} of ${points.length}.`
    : "No plan reaches all these floors. Lower one of them.";
  pick(passes(shown.picked) ? shown.picked : left[0]);
}

if (front) {
  points.forEach((row, point) => row.addEventListener("click", () => pick(point)));
  floors.forEach((floor) => floor.addEventListener("input", narrow));
  front.addEventListener("click", (_, item) => pick(item?.datum?.point));
  one("#front").addEventListener("keydown", (event) => {
    const move = { ArrowRight: next, ArrowDown: next, ArrowLeft: previous, ArrowUp: previous }[event.key];
    if (move) event.preventDefault();
    move?.();
  });
  one("#next").addEventListener("click", next);
  one("#previous").addEventListener("click", previous);
  one("#pin").addEventListener("click", () => {
    shown.pinned = shown.picked;
    show();
  });
}
show();
document.body.dataset.ready = "";
