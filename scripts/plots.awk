# Draws the output of error_rates as SVG, in colours that read on a white or a dark page.

BEGIN {
	WIDTH = 760; LEFT = 62; RIGHT = 560; TOP = 52; BOTTOM = 400
	LOWEST = -7     # the power of ten at the bottom
	MIN_ERRORS = 10 # a point with fewer is mostly noise
	GREY = "#768390"
	colours = split("#2f81d6 #d9730d #9a6fd6 #1a9c9c #c9569a #a38a1e", colour, " ")

	if (stress == "wear")
		axis("Error rate against wear", "after 20 years at 85 °C",
		     "program/erase cycles, as a share of the rating", 0, 100, "0 25% 50% 75% 100%")
	else if (stress == "age")
		axis("Error rate against age", "of a new chip", "years at 85 °C", -2, 2,
		     "0.01 0.1 1 10 100")
	else
		axis("Error rate against reads", "of a new chip", "reads of another page in the block",
		     4, 12, "1e4 1e5 1e6 1e7 1e8 1e9 1e10 1e11 1e12")
}

function axis(name, condition, caption, first, last, marks) {
	title = name; subtitle = "Wrong bits per bit read, before ECC, " condition
	x_caption = caption; x_first = first; x_last = last
	ticks = split(marks, tick, " ")
}

function log10(value) { return log(value) / log(10) }
function x_of(value) { return LEFT + (RIGHT - LEFT) * (value - x_first) / (x_last - x_first) }
function y_of(power) { return TOP + (BOTTOM - TOP) * power / LOWEST }

function text(x, y, words, attributes) {
	printf "<text x=\"%.0f\" y=\"%.0f\"%s>%s</text>\n", x, y, attributes ? " " attributes : "", words
}

# Adds a note under the plot, wrapped at spaces.
function footnote(words,    count, word, i, line) {
	count = split(words, word, " ")
	for (i = 1; i <= count; i++) {
		if (length(line word[i]) > 92) {
			notes[++note_count] = line
			line = "&#8195;"
		}
		line = line word[i] " "
	}
	notes[++note_count] = line
}

# Models that share a curve are labelled with the shortest of their names.
$1 == "curve" {
	name[++curves] = $2
	alike[curves] = NF - 2
	for (i = 3; i <= NF; i++)
		if (length($i) < length(name[curves]))
			name[curves] = $i
	for (i = 2; i <= NF; i++)
		if ($i != name[curves])
			others[curves] = others[curves] (others[curves] ? ", " : "") $i
}

# Points come from right to left.
$1 == "point" && $3 >= MIN_ERRORS && log10($3 / $4) >= LOWEST {
	y = y_of(log10($3 / $4))
	if (!(curves in path))
		end_y[curves] = y
	path[curves] = path[curves] sprintf("%.0f,%.1f ", x_of(stress == "wear" ? $2 : log10($2)), y)
}

# Sorts the curves by where they end, and spreads their labels so that none overlap.
function place_labels(    c, i) {
	for (c = 1; c <= curves; c++) {
		if (!(c in path))
			continue
		for (i = ++drawn; i > 1 && end_y[order[i - 1]] > end_y[c]; i--)
			order[i] = order[i - 1]
		order[i] = c
	}
	for (i = 1; i <= drawn; i++) {
		label_y[i] = end_y[order[i]]
		if (i > 1 && label_y[i] < label_y[i - 1] + 16)
			label_y[i] = label_y[i - 1] + 16
	}
}

function draw_axes(    power, i, x) {
	text(12, 20, title, "font-size=\"16\" font-weight=\"bold\"")
	text(12, 38, subtitle)
	for (power = 0; power >= LOWEST; power--) {
		grid = grid sprintf("M%d %.0fH%d", LEFT, y_of(power), RIGHT)
		text(LEFT - 8, y_of(power) + 4, power ? "1e" power : 1, "text-anchor=\"end\"")
	}
	for (i = 1; i <= ticks; i++) {
		x = LEFT + (RIGHT - LEFT) * (i - 1) / (ticks - 1)
		grid = grid sprintf("M%.0f %dV%d", x, TOP, BOTTOM)
		text(x, BOTTOM + 18, tick[i], "text-anchor=\"middle\"")
	}
	printf "<path d=\"%s\" stroke=\"%s\" stroke-opacity=\".25\"/>\n", grid, GREY
	text((LEFT + RIGHT) / 2, BOTTOM + 37, x_caption, "text-anchor=\"middle\"")
}

function draw_curve(i,    c, ink) {
	c = order[i]
	ink = colour[(i - 1) % colours + 1]
	printf "<marker id=\"m%d\" overflow=\"visible\"><circle r=\"1.4\" fill=\"%s\"/></marker>\n", i, ink
	printf "<polyline points=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"1.7\" ", path[c], ink
	printf "style=\"marker:url(#m%d)%s\"/>\n", i, (i > colours ? ";stroke-dasharray:5 3" : "")
	printf "<path d=\"M%d %.0fL%d %.0f\" stroke=\"%s\"/>\n", RIGHT + 5, end_y[c], RIGHT + 20,
	       label_y[i], ink
	text(RIGHT + 24, label_y[i] + 4, name[c] (alike[c] ? " + " alike[c] " alike" : ""), "fill=\"" ink "\"")
}

END {
	place_labels()
	for (c = 1; c <= curves; c++) {
		if (!(c in path))
			footnote("Too few errors to draw: " name[c] (alike[c] ? ", " others[c] : ""))
		else if (alike[c])
			footnote("As " name[c] ": " others[c])
	}
	height = BOTTOM + 54 + 15 * note_count
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" viewBox=\"0 0 %d %d\" ", WIDTH,
	       WIDTH, height
	printf "font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"%s\">\n", GREY
	printf "<title>%s</title>\n", title
	draw_axes()
	for (i = 1; i <= drawn; i++)
		draw_curve(i)
	for (i = 1; i <= note_count; i++)
		text(12, BOTTOM + 46 + 15 * i, notes[i], "font-size=\"11.5\"")
	print "</svg>"
}
