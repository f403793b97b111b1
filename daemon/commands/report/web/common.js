/* What both pages share. Strings from the data become text nodes, and are never parsed as HTML. */

const data = JSON.parse(document.getElementById("data").textContent);
const darkMode = matchMedia("(prefers-color-scheme: dark)");
const YEAR = 365.25 * 86400;

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const integers = new Intl.NumberFormat("en-US");
const number = (n) => integers.format(n);
const rounded = (n) => number(n >= 100 ? Math.round(n) : Number(n.toPrecision(n >= 10 ? 3 : 2)));
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const span = (low, high, format = String) =>
	low === high ? format(low) : `${format(low)}–${format(high)}`;

function size(bytes) {
	const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
	return `${rounded(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function duration(seconds) {
	const units = [[YEAR, "years"], [86400, "days"], [3600, "hours"], [60, "min"], [1, "s"],
		       [1e-3, "ms"], [1e-6, "µs"]];
	const [unit, name] = units.find(([length]) => seconds >= length) ?? [1, "s"];
	const amount = rounded(seconds / unit);
	return `${amount} ${amount === "1" ? name.replace(/(..)s$/, "$1") : name}`;
}

/*
 * The last index below `length` for which `holds` is true, or -1. This is a binary search, so
 * `holds` must be true up to some index and false after it.
 */
function lastWhere(length, holds) {
	let low = -1;
	for (let high = length; high - low > 1;) {
		const middle = (low + high) >> 1;
		if (holds(middle))
			low = middle;
		else
			high = middle;
	}
	return low;
}

/* ---- Elements ---- */

/* Makes an element from a tag with classes, as in element("p.note", "text", child). */
function element(selector, ...children) {
	const [tag, ...classes] = selector.split(".");
	const node = document.createElement(tag);
	node.classList.add(...classes);
	node.append(...children);
	return node;
}

const note = (text) => element("p.note", text);

function button(selector, text, onclick) {
	return Object.assign(element(selector, text), { type: "button", onclick });
}

function tile(label, value, detail, alarm) {
	return element("div.tile", element("span.note", label),
		       element(alarm ? "b.alarm" : "b", value), element("span.note", detail));
}

/* A heading that starts with ">" aligns its column right. */
function table(headings, rows) {
	const cell = (tag, i, content) =>
		element(headings[i].startsWith(">") ? `${tag}.right` : tag, content);
	const head = element("tr", ...headings.map((text, i) => cell("th", i, text.replace(">", ""))));
	const body = rows.map((row) => element("tr", ...row.map((text, i) => cell("td", i, text))));
	return element("div.scroll",
		       element("table", element("thead", head), element("tbody", ...body)));
}

/* Leaves out the facts that have no value. */
function factList(facts) {
	return element("dl", ...facts.filter(([, value]) => value)
		.flatMap(([name, value]) => [element("dt", name), element("dd", value)]));
}

/* Fills the box of details and puts it beside (x, y), inside its figure. */
function showDetails(box, x, y, title, facts) {
	box.replaceChildren(element("b", title), factList(facts));
	const figure = box.parentElement;
	const below = figure.getBoundingClientRect().top + y + 14 + box.offsetHeight < innerHeight;
	const right = x + 14 + box.offsetWidth < figure.clientWidth;
	box.style.left = `${Math.max(0, right ? x + 14 : x - 14 - box.offsetWidth)}px`;
	box.style.top = `${below ? y + 14 : y - 14 - box.offsetHeight}px`;
}

/* Runs `actions[key]`, where "Ctrl+Home" is a key. Leaves other keys to the browser. */
function onKeys(node, actions) {
	node.addEventListener("keydown", (event) => {
		const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
		const action = actions[(event.ctrlKey ? "Ctrl+" : "") + key];
		if (action && !event.altKey && !event.metaKey) {
			event.preventDefault();
			action();
		}
	});
}

/* ---- Canvases ---- */

const palette = new Map();
darkMode.addEventListener("change", () => palette.clear());

function colour(name) {
	if (!palette.has(name))
		palette.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
	return palette.get(name);
}

/* Calls `draw` now, and whenever the figure's width or the colours change. */
function keepDrawn(figure, draw) {
	let width = figure.clientWidth;
	darkMode.addEventListener("change", draw);
	new ResizeObserver(() => requestAnimationFrame(() => {
		if (width !== figure.clientWidth) {
			width = figure.clientWidth;
			draw();
		}
	})).observe(figure);
	draw();
}

/* Resizes and clears a canvas. Returns its 2D context, scaled to CSS pixels. */
function surface(canvas, width, height) {
	canvas.width = Math.round(width * devicePixelRatio);
	canvas.height = Math.round(height * devicePixelRatio);
	canvas.style.width = `${width}px`;
	canvas.style.height = `${height}px`;
	const pen = canvas.getContext("2d");
	pen.scale(devicePixelRatio, devicePixelRatio);
	pen.font = `12px ${getComputedStyle(document.body).fontFamily}`;
	pen.textBaseline = "middle";
	return pen;
}

function label(pen, text, x, y, { align = "left", tone = "muted", width = Infinity } = {}) {
	const letters = [...text];
	while (letters.length > 1 && pen.measureText(text).width > width) {
		letters.pop();
		text = `${letters.join("")}…`;
	}
	pen.fillStyle = colour(tone);
	pen.textAlign = align;
	pen.fillText(text, x, y);
}

/* Each symbol is a list of lines [x0, y0, x1, y1] within a unit square. */
const SYMBOLS = {
	cross: [[0, 0, 1, 1], [1, 0, 0, 1]],
	slash: [[1, 0, 0, 1]],
	plus: [[.5, 0, .5, 1], [0, .5, 1, .5]],
	dash: [[0, .5, 1, .5]],
	bar: [[.5, 0, .5, 1]],
};

/* A square in a style's `fill`, with its `symbol` if it has one. */
function drawSquare(pen, style, x, y, side) {
	pen.fillStyle = colour(style.fill);
	pen.fillRect(x, y, side, side);
	if (!style.symbol)
		return;
	const inset = side < 9 ? .05 : .22;
	const at = (origin, part) => origin + side * (inset + (1 - 2 * inset) * part);
	pen.beginPath();
	for (const [x0, y0, x1, y1] of SYMBOLS[style.symbol]) {
		pen.moveTo(at(x, x0), at(y, y0));
		pen.lineTo(at(x, x1), at(y, y1));
	}
	pen.strokeStyle = colour("ink");
	pen.lineWidth = Math.max(1, side / 9);
	pen.stroke();
}

function drawLegend(legend, styles) {
	legend.replaceChildren(...styles.map((style) => {
		const swatch = element("canvas");
		drawSquare(surface(swatch, 13, 13), style, 0, 0, 13);
		return element("span", swatch, style.label);
	}));
}

document.querySelector("footer").textContent = `Made by flashemu ${data.version}`;
