// Python has written every text and every chart. This only chooses which to show.
const all = (selector) => [...document.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);

// A printout holds what is folded away on the screen, except lists that a chart shows.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...folded, ...all("details:not([open], .on-screen)")];
  for (const details of folded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of folded.splice(0)) details.open = false;
});

if (one("#points")) chooseAmongPlans(JSON.parse(one("#data").textContent));
document.body.dataset.ready = "";

function chooseAmongPlans({ start, texts, scores }) {
  const rows = all("#points tbody tr");
  const floors = all(".floor input");
  // What the reader asked for. A floor can hide either plan for a while.
  const wanted = { picked: start, pinned: null };

  const passes = (plan) => floors.every((floor, i) => !floor.valueAsNumber || scores[plan][i] >= floor.valueAsNumber);
  const allowed = () => [...rows.keys()].filter(passes);

  function shown() {
    const distance = (plan) => Math.abs(plan - wanted.picked);
    const picked = allowed().sort((a, b) => distance(a) - distance(b))[0] ?? null;
    return { picked, pinned: wanted.pinned !== null && passes(wanted.pinned) ? wanted.pinned : null };
  }

  function draw() {
    const { picked, pinned } = shown();
    const isComparing = pinned !== null && pinned !== picked;
    const plans = { picked, pinned: isComparing ? pinned : picked };
    const roleOf = (plan) =>
      plan === picked ? "picked" : plan === pinned ? "pinned" : passes(plan) ? "other" : "excluded";

    document.body.classList.toggle("comparing", isComparing);
    document.body.classList.toggle("empty", picked === null);
    one("#none").hidden = picked !== null;
    for (const span of all("[data-name]")) span.textContent = picked === null ? "" : `Plan ${plans[span.dataset.name]}`;
    for (const span of all("[data-text]")) {
      const byPlan = texts[span.dataset.text];
      span.textContent = byPlan[plans[span.dataset.role]] ?? "";
      span.closest("tbody tr")?.classList.toggle("differs", byPlan[plans.picked] !== byPlan[plans.pinned]);
    }
    for (const row of all("[data-listed]")) row.hidden = Object.values(plans).every((plan) => row.dataset.listed[plan] !== "1");
    for (const mark of all("[data-plan]")) mark.dataset.role = roleOf(+mark.dataset.plan);
    // What is drawn last lies on top.
    for (const role of ["other", "pinned", "picked"]) {
      for (const mark of all(`.plot [data-role=${role}], .curve [data-role=${role}]`)) mark.parentNode.append(mark);
    }
    rows.forEach((row, plan) => {
      row.dataset.role = roleOf(plan);
      row.hidden = !passes(plan);
      row.querySelector("input").checked = plan === picked;
    });
    if (document.activeElement.matches("#points input")) rows[picked]?.querySelector("input").focus({ preventScroll: true });
    const isDropped = wanted.pinned !== null && pinned === null;
    one("#unpinned").hidden = !isDropped;
    one("#unpinned").textContent = isDropped ? droppedPin() : "";
    for (const floor of floors) floor.nextElementSibling.textContent = `${floor.value}%`;
    one("#left").textContent = `${whatIsLeft()} ${isDropped ? droppedPin() : ""}`.trim();
    one("#pin").textContent = pinned !== null && !isComparing ? "Pinned" : "Pin this plan";
    one("#unpin").hidden = wanted.pinned === null;
  }

  function droppedPin() {
    return `The pinned plan ${wanted.pinned} misses a minimum score, so it is not compared until that is lowered.`;
  }

  function whatIsLeft() {
    const hidden = rows.length - allowed().length;
    const minimums = floors
      .filter((floor) => floor.valueAsNumber)
      .map((floor) => `${floor.previousElementSibling.textContent} ${floor.value}%`)
      .join(", ");
    if (!hidden) return `All ${rows.length} plans are listed.`;
    if (hidden === rows.length) return `No plan reaches the minimum scores (${minimums}).`;
    return `Plans left: ${rows.length - hidden} of ${rows.length}. The minimum scores (${minimums}) hide the other ${hidden}.`;
  }

  // The address holds the choice, so that it survives a reload and can be passed on.
  function readAddress() {
    const saved = new URLSearchParams(location.hash.slice(1));
    const plan = (key) => (/^\d+$/.test(saved.get(key)) && +saved.get(key) < rows.length ? +saved.get(key) : null);
    Object.assign(wanted, { picked: plan("plan") ?? start, pinned: plan("pinned") });
    const minimums = saved.get("floors")?.split("-") ?? [];
    floors.forEach((floor, i) => (floor.value = +minimums[i] || 0));
    draw();
  }

  function change(choice) {
    Object.assign(wanted, choice);
    const saved = new URLSearchParams({ plan: shown().picked ?? wanted.picked });
    if (wanted.pinned !== null) saved.set("pinned", wanted.pinned);
    if (floors.some((floor) => floor.valueAsNumber)) saved.set("floors", floors.map((floor) => floor.value).join("-"));
    draw();
    try {
      history.replaceState(null, "", `#${saved}`);
    } catch {
      // A preview in a mail program or a notebook has no address.
    }
  }

  const pick = (plan) => plan !== undefined && passes(plan) && change({ picked: plan });
  const next = () => pick(allowed().find((plan) => plan > shown().picked));
  const previous = () => pick(allowed().findLast((plan) => plan < shown().picked));
  const onClick = (selector, action) => one(selector).addEventListener("click", action);

  rows.forEach((row, plan) => row.addEventListener("click", () => pick(plan)));
  for (const mark of all(".point")) mark.addEventListener("click", () => pick(+mark.dataset.plan));
  for (const floor of floors) floor.addEventListener("input", () => change({}));
  onClick("#next", next);
  onClick("#previous", previous);
  onClick("#pin", () => change({ pinned: shown().picked }));
  onClick("#unpin", () => {
    change({ pinned: null });
    one("#pin").focus();
  });
  onClick("#details", () => one("main").scrollIntoView());
  onClick("#reset", () => {
    for (const floor of floors) floor.value = 0;
    change({ picked: start, pinned: null });
  });
  addEventListener("keydown", (event) => {
    // The keys for up and down always scroll, although a radio button would take them.
    const scrolls = { ArrowDown: () => scrollBy(0, 40), ArrowUp: () => scrollBy(0, -40) };
    const moves = { ArrowRight: next, ArrowLeft: previous, ...(event.target.matches("#points input") && scrolls) };
    const isTaken = event.target.matches(".floor input") || event.altKey || event.ctrlKey || event.metaKey;
    if (isTaken || !moves[event.key]) return;
    event.preventDefault();
    moves[event.key]();
  });
  addEventListener("hashchange", readAddress);
  readAddress();
  one("nav").tabIndex = -1;
  one("nav").focus({ preventScroll: true });
}
