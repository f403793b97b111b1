/*
 * The block map. It draws a few thousand blocks at most, whatever the chip's size; a larger chip
 * also gets an overview, which picks the part to show.
 */

const MAX_SHOWN = 4096, MIN_CELL = 7, MAX_CELL = 36, OVERVIEW_HEIGHT = 96, MARGIN = 3;

class BlockMap {
	constructor(card, blocks) {
		this.blocks = blocks;
		this.total = blocks.chip.blocks;
		this.card = card;
		this.figure = card.querySelector(".figure");
		this.canvas = card.querySelector(".blocks");
		this.overview = card.querySelector(".overview");
		this.details = card.querySelector(".details");
		this.first = 0; /* the first block shown */
		this.cursor = 0;
		this.active = false; /* whether the cursor shows */

		const views = VIEWS.map((make) => make(blocks));
		card.querySelector(".switch").append(...views.map((view) =>
			button("button", view.name, () => this.setView(view))));
		this.view = views[0];
		this.listenToKeys();
		this.listenToPointer();
		keepDrawn(this.figure, () => this.setView(this.view));
	}

	listenToKeys() {
		const by = (step) => () => this.select(this.cursor + step());
		const byRow = (rows) => () => {
			const block = this.cursor + rows * this.columns;
			this.select(block >= 0 && block < this.total ? block : this.cursor);
		};
		onKeys(this.canvas, {
			ArrowLeft: by(() => -1),
			ArrowRight: by(() => 1),
			ArrowUp: byRow(-1),
			ArrowDown: byRow(1),
			PageUp: by(() => -this.shown),
			PageDown: by(() => this.shown),
			Home: by(() => -this.total),
			End: by(() => this.total),
			n: () => this.select(this.blocks.nextTrouble(this.cursor, 1)),
			p: () => this.select(this.blocks.nextTrouble(this.cursor, -1)),
			Escape: () => this.deselect(),
		});
		this.canvas.onkeyup = () => this.active && this.details.scrollIntoView({ block: "nearest" });
		this.canvas.onfocus = () => this.select(this.cursor);
		this.canvas.onblur = () => this.deselect();

		const input = this.card.querySelector("input");
		const typed = () => Math.floor(input.valueAsNumber) || 0;
		input.max = this.total - 1;
		input.oninput = () => this.select(typed());
		input.onblur = () => this.deselect();
		onKeys(input, { Enter: () => this.goTo(typed()) });
	}

	listenToPointer() {
		this.canvas.onpointermove = this.canvas.onpointerdown = (event) => {
			const column = Math.floor((event.offsetX - this.left) / this.cell);
			const row = Math.floor((event.offsetY - MARGIN) / this.cell);
			const block = this.first + row * this.columns + column;
			if (column < 0 || column >= this.columns || !this.shows(block))
				this.deselect();
			else if (block !== this.cursor || !this.active)
				this.select(block);
		};
		this.canvas.onpointerleave = (event) => event.pointerType === "touch" || this.deselect();
		this.overview.onpointermove = this.overview.onpointerdown = (event) => {
			if (!event.buttons)
				return;
			const part = (event.offsetX - this.left) / (this.columns * this.cell);
			this.scrollTo(part * this.total - this.shown / 2);
			this.cursor = this.first;
			this.deselect();
		};
	}

	setView(view) {
		this.view = view;
		for (const each of this.card.querySelectorAll(".switch button"))
			each.setAttribute("aria-pressed", each.textContent === view.name);
		const used = new Set(this.blocks.runs.map(view.classify));
		drawLegend(this.card.querySelector(".legend"), view.styles.filter((_, i) => used.has(i)));
		this.layOut();
		this.picture = this.shown < this.total && this.paintChip();
		this.overview.hidden = !this.picture;
		this.draw();
	}

	layOut() {
		this.width = this.figure.clientWidth;
		this.left = 14 + 7.5 * String(this.total - 1).length;
		const room = this.width - this.left - clamp(this.width / 8, 50, 120);
		this.columns = this.total > 2048 ? 128 : this.total > 256 ? 64 : 32;
		while (this.columns > 8 && room / this.columns < MIN_CELL)
			this.columns /= 2;
		this.cell = clamp(Math.floor(room / this.columns), MIN_CELL, MAX_CELL);
		this.shown = Math.min(this.total, MAX_SHOWN, 64 * this.columns);
		this.scrollTo(this.first);
	}

	scrollTo(block) {
		const lastRow = Math.ceil((this.total - this.shown) / this.columns);
		this.first = clamp(Math.round(block / this.columns), 0, lastRow) * this.columns;
	}

	shows(block) {
		return block >= this.first && block < Math.min(this.first + this.shown, this.total);
	}

	/* A block's top left corner, even if it is not shown. */
	corner(block) {
		return [this.left + block % this.columns * this.cell,
			MARGIN + Math.floor((block - this.first) / this.columns) * this.cell];
	}

	select(block) {
		this.cursor = clamp(block, 0, this.total - 1);
		this.active = true;
		const rowStart = this.cursor - this.cursor % this.columns;
		if (!this.shows(this.cursor))
			this.scrollTo(rowStart < this.first ? rowStart : rowStart + this.columns - this.shown);
		this.draw();
		const [x, y] = this.corner(this.cursor);
		showDetails(this.details, x + this.cell / 2, this.canvas.offsetTop + y + this.cell / 2,
			    `Block ${this.cursor}`, this.blocks.facts(this.cursor));
	}

	deselect() {
		this.active = false;
		this.details.replaceChildren();
		this.draw();
	}

	goTo(block) {
		this.scrollTo(block - this.shown / 2);
		this.card.scrollIntoView({ block: "nearest" });
		this.canvas.focus();
		this.select(block);
	}

	draw() {
		const rows = Math.ceil(this.shown / this.columns);
		const pen = surface(this.canvas, this.width, rows * this.cell + 2 * MARGIN);
		const gap = this.cell > 10 ? 2 : 1;
		const { runs } = this.blocks;
		for (let block = this.first, i = this.blocks.indexOf(block); this.shows(block); block++) {
			i += block > lastOf(runs[i]);
			const [x, y] = this.corner(block);
			drawSquare(pen, this.view.styles[this.view.classify(runs[i])], x + 1, y + 1,
				   this.cell - gap);
		}
		const every = 2 ** Math.ceil(Math.log2(24 / this.cell));
		for (let row = 0; row < rows; row += Math.max(every, 1))
			label(pen, String(this.first + row * this.columns), this.left - 8,
			      MARGIN + (row + .5) * this.cell + 1, { align: "right" });
		this.drawPartitions(pen);
		if (this.active && this.shows(this.cursor)) {
			const [x, y] = this.corner(this.cursor);
			for (const [tone, width] of [["card", 5], ["text", 2]]) {
				Object.assign(pen, { strokeStyle: colour(tone), lineWidth: width });
				pen.strokeRect(x - 1, y - 1, this.cell + 2, this.cell + 2);
			}
		}
		if (this.picture)
			this.drawOverview();
	}

	outline(pen, first, last) {
		const { left, cell } = this, right = left + this.columns * cell;
		const [x0, y0] = this.corner(first), [x1, y1] = this.corner(last);
		if (y0 === y1) {
			pen.rect(x0, y0, x1 - x0 + cell, cell);
		} else if (last - first < this.columns) {
			pen.rect(x0, y0, right - x0, cell);
			pen.rect(left, y1, x1 - left + cell, cell);
		} else {
			pen.moveTo(x0, y0);
			for (const [x, y] of [[right, y0], [right, y1], [x1 + cell, y1], [x1 + cell, y1 + cell],
					      [left, y1 + cell], [left, y0 + cell], [x0, y0 + cell]])
				pen.lineTo(x, y);
			pen.closePath();
		}
	}

	/* Each name goes beside its partition's first row, or lower if that place is taken. */
	drawPartitions(pen) {
		const x = this.left + this.columns * this.cell + 10;
		const inOrder = [...this.blocks.partitions].sort((a, b) => a.first - b.first);
		let y = -Infinity;
		pen.beginPath();
		for (const partition of inOrder) {
			const first = Math.max(partition.first, this.first);
			const last = Math.min(lastOf(partition), this.first + this.shown - 1);
			if (first > last)
				continue;
			this.outline(pen, first, last);
			y = Math.max(y + 15, this.corner(first)[1] + Math.max(this.cell / 2, 5));
			const current = this.active && holds(partition, this.cursor);
			label(pen, partition.name, x, y, { tone: current ? "link" : "text", width: this.width - x });
		}
		Object.assign(pen, { strokeStyle: colour("text"), lineWidth: 1.5 });
		pen.stroke();
	}

	/* The whole chip, column by column. A pixel shows the worst of the blocks that share it. */
	paintChip() {
		const room = this.columns * this.cell;
		const group = Math.ceil(this.total / (room * OVERVIEW_HEIGHT));
		const pixels = Math.ceil(this.total / group);
		const height = Math.min(OVERVIEW_HEIGHT, Math.ceil(Math.sqrt(pixels * OVERVIEW_HEIGHT / room)));
		const worst = new Uint8Array(pixels);
		for (const run of this.blocks.runs) {
			const style = this.view.classify(run);
			for (let i = Math.floor(run.first / group); i * group <= lastOf(run); i++)
				worst[i] = Math.max(worst[i], style);
		}
		const picture = Object.assign(element("canvas"), { width: Math.ceil(pixels / height), height });
		const pen = picture.getContext("2d");
		const inks = this.view.styles.map(({ fill }) => {
			pen.fillStyle = colour(fill);
			return [1, 3, 5].map((at) => parseInt(pen.fillStyle.slice(at, at + 2), 16)).concat(255);
		});
		const image = pen.createImageData(picture.width, height);
		worst.forEach((style, i) =>
			image.data.set(inks[style], 4 * (i % height * picture.width + Math.floor(i / height))));
		pen.putImageData(image, 0, 0);
		return picture;
	}

	drawOverview() {
		const top = 20, room = this.columns * this.cell, right = this.left + room + 10;
		const pen = surface(this.overview, this.width, top + OVERVIEW_HEIGHT + MARGIN);
		const xOf = (block) => this.left + room * block / this.total;
		pen.imageSmoothingEnabled = false;
		pen.drawImage(this.picture, this.left, top, room, OVERVIEW_HEIGHT);
		pen.strokeStyle = colour("text");
		for (const { name, first, count } of this.blocks.partitions) {
			const x = xOf(first), width = xOf(first + count) - x;
			pen.strokeRect(x, top, width, OVERVIEW_HEIGHT);
			if (width > 30)
				label(pen, name, x + 2, 8, { tone: "text", width: width - 6 });
		}
		const x = xOf(this.first), width = Math.max(xOf(this.first + this.shown) - x, 3);
		Object.assign(pen, { strokeStyle: colour("link"), lineWidth: 3 });
		pen.strokeRect(x, top - 1, width, OVERVIEW_HEIGHT + 2);
		if (this.width - right < 100)
			return;
		["The whole chip.", "Click or drag to", "choose a part."].forEach((line, i) =>
			label(pen, line, right, top + 8 + 16 * i));
	}
}
