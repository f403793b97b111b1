/*
 * Roots over GF(2^m), without trying each element. Degrees up to 4 have closed forms, and
 * Berlekamp's trace algorithm splits a higher degree into those. Adding and subtracting are both
 * XOR here, so (x + y)^2 = x^2 + y^2.
 */
#include "ecc/gf.h"

#include <string.h>

#define MAX_CLOSED_FORM 4

/* x^(2^i) modulo a polynomial of `degree`, for i from 0 to m. */
struct squares {
	uint32_t degree;
	uint16_t c[FE_GF_MAX_M + 1][FE_GF_MAX_DEGREE];
};

static uint16_t square_root(const struct fe_gf *gf, uint32_t x)
{
	if (!x)
		return 0;

	uint32_t log = gf->log[x];

	/* n is odd, so adding it makes an odd log even. */
	return gf->exp[(log + (log & 1) * gf->n) / 2];
}

/* x^2 + bx + c, which x = by turns into y^2 + y = c / b^2. */
static bool solve_quadratic(const struct fe_gf *gf, uint16_t b, uint16_t c, uint16_t *roots)
{
	if (!b)
		return false;

	uint16_t y = gf->quadratic[fe_gf_div(gf, c, fe_gf_square(gf, b))];

	roots[0] = fe_gf_mul(gf, b, y);
	roots[1] = roots[0] ^ b;
	return y != 0;
}

/*
 * One root of x^3 + px + q. It may return 0, meaning none, if there are not three different roots.
 */
static uint16_t depressed_cubic_root(const struct fe_gf *gf, uint16_t p, uint16_t q)
{
	if (!q)
		return 0;
	if (!p)
		return gf->log[q] % 3 ? 0 : gf->exp[gf->log[q] / 3];

	/* x = sy with s^2 = p gives y^3 + y = q / s^3. */
	uint16_t s = square_root(gf, p);

	return fe_gf_mul(gf, s, gf->cubic[fe_gf_div(gf, q, fe_gf_mul(gf, p, s))]);
}

/* x^3 + ax^2 + bx + c, which loses its square term under x = y + a. */
static bool solve_cubic(const struct fe_gf *gf, uint16_t a, uint16_t b, uint16_t c, uint16_t *roots)
{
	uint16_t p = fe_gf_square(gf, a) ^ b;
	uint16_t y = depressed_cubic_root(gf, p, fe_gf_mul(gf, a, b) ^ c);

	if (!y || !solve_quadratic(gf, y, fe_gf_square(gf, y) ^ p, roots))
		return false;
	roots[0] ^= a;
	roots[1] ^= a;
	roots[2] = y ^ a;
	return true;
}

/* x^4 + bx^2 + cx + d, which is w^2 + (c / p)w + d in w = x^2 + px if p^3 + bp + c = 0. */
static bool solve_affine_quartic(const struct fe_gf *gf, uint16_t b, uint16_t c, uint16_t d,
				 uint16_t *roots)
{
	uint16_t p = depressed_cubic_root(gf, b, c);
	uint16_t w[2];

	return p && solve_quadratic(gf, fe_gf_div(gf, c, p), d, w) &&
	       solve_quadratic(gf, p, w[0], roots) && solve_quadratic(gf, p, w[1], roots + 2);
}

/* x^4 + ax^3 + bx^2 + cx + d, which loses its cubic term under x = e + 1 / y with e^2 = c / a. */
static bool solve_quartic(const struct fe_gf *gf, uint16_t a, uint16_t b, uint16_t c, uint16_t d,
			  uint16_t *roots)
{
	if (!a)
		return solve_affine_quartic(gf, b, c, d, roots);

	uint16_t e_squared = fe_gf_div(gf, c, a);
	uint16_t e = square_root(gf, e_squared);
	uint16_t at_e = fe_gf_mul(gf, e_squared, e_squared ^ b) ^ d;

	if (!at_e || !solve_affine_quartic(gf, fe_gf_div(gf, fe_gf_mul(gf, a, e) ^ b, at_e),
					   fe_gf_div(gf, a, at_e), fe_gf_div(gf, 1, at_e), roots))
		return false;
	for (int i = 0; i < 4; i++)
		roots[i] = e ^ fe_gf_div(gf, 1, roots[i]);
	return true;
}

static bool solve_closed_form(const struct fe_gf *gf, const struct fe_gf_poly *poly,
			      uint16_t *roots)
{
	const uint16_t *c = poly->c;

	switch (poly->degree) {
	case 0:
		return true;
	case 1:
		roots[0] = c[0];
		return true;
	case 2:
		return solve_quadratic(gf, c[1], c[0], roots);
	case 3:
		return solve_cubic(gf, c[2], c[1], c[0], roots);
	default:
		return solve_quartic(gf, c[3], c[2], c[1], c[0], roots);
	}
}

/*
 * Divides the polynomial `c` of `degree` in place, by one whose leading coefficient is 1. The
 * remainder is left below c[divisor->degree], and the quotient from there up.
 */
static void divide(const struct fe_gf *gf, uint16_t *c, uint32_t degree,
		   const struct fe_gf_poly *divisor)
{
	for (uint32_t top = degree + 1; top-- > divisor->degree;)
		fe_gf_add_scaled(gf, c + top - divisor->degree, divisor->c, divisor->degree,
				 c[top]);
}

/* Drops leading zeros and scales the leading coefficient to 1. False if nothing is left. */
static bool normalise(const struct fe_gf *gf, struct fe_gf_poly *poly)
{
	while (poly->degree && !poly->c[poly->degree])
		poly->degree--;

	uint16_t leading = poly->c[poly->degree];

	if (!leading)
		return false;
	for (uint32_t i = 0; i <= poly->degree; i++)
		poly->c[i] = fe_gf_div(gf, poly->c[i], leading);
	return true;
}

/*
 * Euclid's algorithm, which overwrites both arguments. `a` must be normalised, and the result is.
 */
static const struct fe_gf_poly *common_factor(const struct fe_gf *gf, struct fe_gf_poly *a,
					      struct fe_gf_poly *b)
{
	if (!a->degree)
		return a;
	if (b->degree >= a->degree) {
		divide(gf, b->c, b->degree, a);
		b->degree = a->degree - 1;
	}
	return normalise(gf, b) ? common_factor(gf, b, a) : a;
}

static void find_squares(const struct fe_gf *gf, const struct fe_gf_poly *poly,
			 struct squares *squares)
{
	uint32_t degree = poly->degree;
	uint16_t power[2 * FE_GF_MAX_DEGREE] = { 0, 1 };

	squares->degree = degree;
	memcpy(squares->c[0], power, sizeof(squares->c[0]));
	for (uint32_t i = 1; i <= gf->m; i++) {
		for (uint32_t j = 0; j < degree; j++) {
			power[2 * j] = fe_gf_square(gf, squares->c[i - 1][j]);
			power[2 * j + 1] = 0;
		}
		divide(gf, power, 2 * degree - 2, poly);
		memcpy(squares->c[i], power, sizeof(squares->c[i]));
	}
}

/* The trace of (a^k)x, the sum of its m repeated squares, is 0 for half of all x and else 1. */
static struct fe_gf_poly trace_of(const struct fe_gf *gf, const struct squares *squares, uint32_t k)
{
	struct fe_gf_poly trace = { .degree = squares->degree - 1 };
	uint16_t factor = gf->exp[k];

	for (uint32_t i = 0; i < gf->m; i++) {
		fe_gf_add_scaled(gf, trace.c, squares->c[i], squares->degree, factor);
		factor = fe_gf_square(gf, factor);
	}
	return trace;
}

/*
 * Splits the polynomial by the value of trace k at its roots. Any two roots differ in some trace
 * below m.
 */
static bool split(const struct fe_gf *gf, const struct squares *squares,
		  const struct fe_gf_poly *poly, uint32_t k, uint16_t *roots)
{
	if (poly->degree <= MAX_CLOSED_FORM)
		return solve_closed_form(gf, poly, roots);

	struct fe_gf_poly copy = *poly, trace = trace_of(gf, squares, k);
	const struct fe_gf_poly *zeros = common_factor(gf, &copy, &trace);
	struct fe_gf_poly ones = *poly;

	divide(gf, ones.c, ones.degree, zeros);
	ones.degree -= zeros->degree;
	memmove(ones.c, ones.c + zeros->degree, (ones.degree + 1) * sizeof(*ones.c));
	return split(gf, squares, zeros, k + 1, roots) &&
	       split(gf, squares, &ones, k + 1, roots + zeros->degree);
}

bool fe_gf_roots(const struct fe_gf *gf, const struct fe_gf_poly *poly, uint16_t *roots)
{
	if (poly->degree <= MAX_CLOSED_FORM)
		return solve_closed_form(gf, poly, roots);

	struct squares squares;

	/*
	 * x^(2^m) - x has each element as a root once, so the polynomial divides it only if it
	 * splits into different roots.
	 */
	find_squares(gf, poly, &squares);
	if (memcmp(squares.c[gf->m], squares.c[0], poly->degree * sizeof(squares.c[0][0])))
		return false;
	return split(gf, &squares, poly, 0, roots);
}
