// Works out the formulas at the sliders' values, by the same rules as `at`.
"use strict";

const { rounding, cases } = JSON.parse(document.getElementById("formulas").textContent);
const sliders = [...document.querySelectorAll("input[type=range]")];
const boxOf = (slider) => slider.nextElementSibling;
const INSIDE = 1e-9; // The assumptions may leave out a range's end, so its regime is that of a point this far in.

const density = (z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

// The standard normal distribution: by its power series, and in the tails by Laplace's continued fraction.
function normal(z) {
  if (Math.abs(z) < 3) {
    let term = z;
    let sum = z;
    for (let n = 3; n < 120; n += 2) {
      term *= (z * z) / n;
      sum += term;
    }
    return 0.5 + sum * density(z);
  }
  let fraction = 0;
  for (let n = 100; n > 0; n--) fraction = n / (Math.abs(z) + fraction);
  const tail = density(z) / (Math.abs(z) + fraction);
  return z > 0 ? 1 - tail : tail;
}

function normalInverse(chance) {
  if (!(chance > 0 && chance < 1)) return NaN;
  let [low, high] = [-40, 40];
  for (let halving = 0; halving < 80; halving++) {
    const middle = (low + high) / 2;
    [low, high] = normal(middle) < chance ? [middle, high] : [low, middle];
  }
  return (low + high) / 2;
}

const FUNCTIONS = {
  Add: (...terms) => terms.reduce((sum, term) => sum + term),
  Mul: (...factors) => factors.reduce((product, factor) => product * factor),
  Pow: Math.pow,
  Abs: Math.abs,
  Max: Math.max,
  Min: Math.min,
  exp: Math.exp,
  log: Math.log,
  sin: Math.sin,
  cos: Math.cos,
  atan: Math.atan,
  tanh: Math.tanh,
  erf: (x) => 2 * normal(x * Math.SQRT2) - 1,
  phi: density,
  Phi: normal,
  Phi_inverse: normalInverse,
};

function evaluate(tree, values) {
  if (typeof tree === "string") return values.get(tree);
  if (!Array.isArray(tree)) return tree ?? NaN;
  const [name, ...parts] = tree;
  return FUNCTIONS[name]?.(...parts.map((part) => evaluate(part, values))) ?? NaN;
}

// What the formula would be if none of its terms cancelled, which is what its rounding is a share of.
function size(tree, values) {
  if (tree?.[0] !== "Add" && tree?.[0] !== "Mul") return Math.abs(evaluate(tree, values));
  return FUNCTIONS[tree[0]](...tree.slice(1).map((part) => size(part, values)));
}

function holds(regime, values) {
  const isMet = ([slack, strict]) => {
    const margin = rounding * size(slack, values);
    return strict ? evaluate(slack, values) > margin : evaluate(slack, values) >= -margin;
  };
  const { conditions, alternatives } = regime;
  return conditions.every(isMet) && (!alternatives.length || alternatives.some((way) => way.every(isMet)));
}

function written(tree, values) {
  const number = evaluate(tree, values);
  if (!Number.isFinite(number)) return "undefined";
  return Math.abs(number) <= rounding * size(tree, values) ? "0" : String(Number(number.toPrecision(6)));
}

function justInside(slider) {
  const [low, high, value] = [Number(slider.min), Number(slider.max), boxOf(slider).valueAsNumber];
  return value + INSIDE * (high - low) * ((value === low) - (value === high));
}

function holding(regimes, values) {
  const inside = new Map(sliders.map((slider) => [slider.name, justInside(slider)]));
  const found = regimes.filter((regime) => holds(regime, values));
  return found.length ? found : regimes.filter((regime) => holds(regime, inside));
}

function showFigures(values) {
  const texts = new Map();
  const remarks = new Set();
  for (const { prefix, regimes } of cases) {
    const [regime, ...others] = holding(regimes, values);
    texts.set(prefix + "regime", regime?.name ?? "none holds");
    if (!regime) remarks.add("The formulas do not apply here: no regime's conditions hold at these values.");
    if (others.length) remarks.add("Several regimes hold here. The first is shown.");
    for (const [name, tree] of regime?.figures ?? []) texts.set(prefix + name, written(tree, values));
    for (const [name, label] of regime?.labels ?? []) texts.set(prefix + name, label);
  }
  for (const cell of document.querySelectorAll("[data-figure]")) {
    cell.textContent = texts.get(cell.dataset.figure) ?? "–";
  }
  document.getElementById("remark").textContent = [...remarks].join(" ");
}

// A point on a map of two parameters, and a vertical line on a plot of one.
function moveMarker(marker, values) {
  const axes = JSON.parse(marker.dataset.frame);
  const places = axes.map(({ name, values: [low, high], shares: [start, end] }) => {
    const share = (values.get(name) - low) / (high - low);
    return share >= 0 && share <= 1 ? 100 * (start + share * (end - start)) : NaN;
  });
  // A map was drawn for the first values of the other parameters, and says nothing once one of them has moved.
  const others = sliders.filter((slider) => !axes.some((axis) => axis.name === slider.name));
  const isStale = others.some((slider) => values.get(slider.name) !== Number(boxOf(slider).defaultValue));
  marker.parentElement.classList.toggle("stale", isStale);
  marker.hidden = isStale || places.some(Number.isNaN);
  marker.classList.toggle("line", places.length === 1);
  marker.style.left = `${places[0]}%`;
  if (places.length > 1) marker.style.bottom = `${places[1]}%`;
}

function update() {
  const values = new Map(sliders.map((slider) => [slider.name, boxOf(slider).valueAsNumber]));
  showFigures(values);
  for (const marker of document.querySelectorAll(".marker")) moveMarker(marker, values);
}

for (const slider of sliders) {
  slider.addEventListener("input", () => {
    boxOf(slider).value = slider.value;
    update();
  });
  boxOf(slider).addEventListener("input", () => {
    slider.value = boxOf(slider).value;
    update();
  });
}
update();
