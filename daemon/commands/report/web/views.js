/*
 * The ways to colour the map. A view has `styles`, in rising order of concern, and `classify`,
 * which gives the index of a run's style.
 */

const BAD_STYLE = { label: "bad block", fill: "grey", symbol: "cross" };

/* Up to `most` equal bins of a round width, which cover `low` to `high`. */
function linearBins(low, high, most) {
	for (let decade = 1; ; decade *= 10) {
		for (const width of [decade, 2 * decade, 5 * decade]) {
			const start = Math.floor(low / width) * width;
			const count = Math.floor((high - start) / width) + 1;
			if (count <= most)
				return Array.from({ length: count }, (_, i) =>
					[Math.max(low, start + i * width),
					 Math.min(high, start + (i + 1) * width - 1)]);
		}
	}
}

const binOf = (bins, value) => bins.findIndex(([, high]) => value <= high);

/* Spreads `count` bins over the five blues. */
const blue = (i, count) => `blue${count > 1 ? 1 + Math.round(4 * i / (count - 1)) : 2}`;

function stateView() {
	return { name: "State", styles: STATES, classify: (run) => run.state };
}

function cyclesView({ chip }) {
	const bins = linearBins(chip.wear.min_cycles, chip.wear.max_cycles, 5);
	const styles = bins.map(([low, high], i) =>
		({ label: `${span(low, high, number)} erases`, fill: blue(i, bins.length) }));
	return {
		name: "Erase count",
		styles: [BAD_STYLE, ...styles],
		classify: (run) => isBad(run) ? 0 : 1 + binOf(bins, run.cycles),
	};
}

/* Read counts span orders of magnitude, so each shade stands for one power of ten. */
function readsView(blocks) {
	const most = blocks.most((run) => isBad(run) ? 0 : run.reads);
	const bins = [];
	for (let high = most; high > 0;) {
		const low = bins.length === 4 ? 1 : 10 ** (String(high).length - 1);
		bins.unshift([low, high]);
		high = low - 1;
	}
	const styles = bins.map(([low, high], i) =>
		({ label: `${span(low, high, number)} reads`, fill: blue(i, bins.length) }));
	return {
		name: "Reads",
		styles: [{ label: "not read since the erase", fill: "empty" }, BAD_STYLE, ...styles],
		classify: (run) => isBad(run) ? 1 : run.reads ? 2 + binOf(bins, run.reads) : 0,
	};
}

function marginView(blocks) {
	const { strength } = blocks.chip.ecc;
	const threshold = clamp(blocks.chip.bitflip_threshold, 1, strength);
	const half = Math.ceil(threshold / 2);
	const levels = [
		{ low: 1, high: half - 1, fill: "blue3" },
		{ low: Math.max(half, 1), high: threshold - 1, fill: "blue5" },
		{ low: threshold, high: strength - 1, fill: "amber", symbol: "slash" },
		{ low: Math.max(strength, 1), high: strength, fill: "orange", symbol: "bar" },
	].filter(({ low, high }) => low <= high);
	for (const level of levels)
		level.label = `${span(strength - level.high, strength - level.low)} of ${strength} left`;
	const styles = [
		{ label: "no data", fill: "empty" },
		BAD_STYLE,
		{ label: "no flipped bits", fill: "blue1" },
		...levels,
		{ label: strength ? "data lost" : "bit errors", fill: "alarm", symbol: "cross" },
	];
	function classify(run) {
		if (run.lostPages)
			return styles.length - 1;
		if (run.flips)
			return 3 + levels.findIndex((level) => run.flips <= level.high);
		return isBad(run) ? 1 : run.usedPages ? 2 : 0;
	}
	return { name: "ECC margin", styles, classify };
}

const VIEWS = [stateView, cyclesView, readsView, marginView];
