/* A chip's blocks, as runs of consecutive blocks that are identical. */

/* Indexed by enum block_state of survey.h. */
const STATES = [
	{ label: "erased", fill: "empty" },
	{ label: "part written", fill: "blue2" },
	{ label: "written", fill: "blue4" },
	{ label: "factory bad", fill: "amber", symbol: "cross", bad: true },
	{ label: "interrupted", fill: "violet", symbol: "bar" },
	{ label: "marked bad", fill: "orange", symbol: "dash", bad: true },
	{ label: "injected bad", fill: "orange", symbol: "plus", bad: true },
	{ label: "worn out", fill: "orange", symbol: "cross", bad: true },
];
const FACTORY_BAD = 3, INTERRUPTED = 4;
const COLUMNS = 9, FLAG_MARKED = 1, FLAG_LOCKED = 2, FLAG_UNCHECKED = 4;

const isBad = (run) => STATES[run.state].bad;
const lastOf = (run) => run.first + run.count - 1;
const holds = (range, block) => range.first <= block && block <= lastOf(range);

class Blocks {
	constructor(chip) {
		this.chip = chip;
		this.runs = [];
		const rows = chip.block_table;
		for (let i = 0; i < rows.length; i += COLUMNS) {
			this.fillTo(rows[i]);
			this.add(...rows.slice(i, i + COLUMNS));
		}
		this.fillTo(chip.blocks);
		this.partitions = chip.partitions.map(({ name, mtd, offset, size }) => {
			const first = this.blockAt(offset);
			return { name, mtd, size, first, count: this.blockAt(offset + size - 1) - first + 1 };
		});
	}

	add(first, count, state, flags, cycles, reads, usedPages, flips, lostPages) {
		this.runs.push({ first, count, state, flags, cycles, reads, usedPages, flips, lostPages });
	}

	/* Adds erased blocks up to `end`, since the table leaves out those that were never used. */
	fillTo(end) {
		const first = this.runs.length ? lastOf(this.runs.at(-1)) + 1 : 0;
		if (first < end)
			this.add(first, end - first, 0, 0, this.chip.base_cycles, 0, 0, 0, 0);
	}

	indexOf(block) {
		return lastWhere(this.runs.length, (i) => this.runs[i].first <= block);
	}

	blockAt(offset) {
		const region = this.chip.regions.filter((each) => each.offset <= offset).at(-1);
		return region.first + Math.floor((offset - region.offset) / region.block_size);
	}

	/* The number of blocks in `range` that pass `test`. */
	count(test, range = { first: 0, count: this.chip.blocks }) {
		let total = 0;
		for (let i = this.indexOf(range.first); this.runs[i]?.first <= lastOf(range); i++) {
			const run = this.runs[i];
			if (test(run))
				total += Math.min(lastOf(run), lastOf(range)) -
					Math.max(run.first, range.first) + 1;
		}
		return total;
	}

	most(value) {
		return this.runs.reduce((most, run) => Math.max(most, value(run)), 0);
	}

	partitionNames(block) {
		return this.partitions.filter((each) => holds(each, block))
			.map((each) => each.name).join(", ");
	}

	inTrouble(run) {
		return run.state >= FACTORY_BAD || run.lostPages > 0 ||
			run.flips >= Math.max(1, this.chip.bitflip_threshold);
	}

	/* The nearest block in trouble after `block`, or before it if `step` is -1; else `block`. */
	nextTrouble(block, step) {
		for (let i = this.indexOf(block + step); this.runs[i]; i += step) {
			const run = this.runs[i];
			const found = clamp(block + step, run.first, lastOf(run));
			if (this.inTrouble(run))
				return found;
		}
		return block;
	}

	margin(run) {
		const { strength } = this.chip.ecc;
		if (run.lostPages)
			return `${counted(run.lostPages, "page")} ${strength ? "lost" : "with bit errors"}`;
		return strength ? `${strength - run.flips} of ${counted(strength, "bit")} left` : "no errors";
	}

	facts(block) {
		const run = this.runs[this.indexOf(block)];
		const region = this.chip.regions.filter((each) => each.first <= block).at(-1);
		const offset = region.offset + (block - region.first) * region.block_size;
		const unmarked = this.chip.type === "nand" && isBad(run) && !(run.flags & FLAG_MARKED);
		return [
			["Partition", this.partitionNames(block) || "none"],
			["Offset", `0x${offset.toString(16)}, ${size(region.block_size)}`],
			["State", STATES[run.state].label + (unmarked ? ", not marked" : "") +
				(run.flags & FLAG_LOCKED ? ", locked" : "")],
			["Pages used", `${run.usedPages} of ${region.block_size / this.chip.page_size}`],
			["Erase count", number(run.cycles)],
			["Reads", number(run.reads)],
			["ECC margin", !(run.flags & FLAG_UNCHECKED) && this.margin(run)],
		];
	}
}
