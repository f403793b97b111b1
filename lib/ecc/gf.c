#include "ecc/gf.h"

#include <stdlib.h>
#include <string.h>

static void fill_logs(struct fe_gf *gf)
{
	static const uint32_t polynomials[] = { 0x1053, 0x201b, 0x402b, 0x8003 };
	uint32_t polynomial = polynomials[gf->m - FE_GF_MIN_M];
	uint32_t x = 1;

	for (uint32_t i = 0; i < gf->n; i++) {
		gf->exp[i] = (uint16_t)x;
		gf->log[x] = (uint16_t)i;
		x = x << 1 ^ (polynomial & -(x >> (gf->m - 1)));
	}
	memcpy(gf->exp + gf->n, gf->exp, gf->n * sizeof(*gf->exp));
}

void fe_gf_prepare_roots(struct fe_gf *gf)
{
	for (uint32_t i = 0, cube = 0; i < gf->n; i++) {
		uint16_t y = gf->exp[i];

		gf->quadratic[gf->exp[2 * i] ^ y] = y;
		gf->cubic[gf->exp[cube] ^ y] = y;
		cube += 3;
		if (cube >= gf->n)
			cube -= gf->n;
	}
}

bool fe_gf_init(struct fe_gf *gf, uint32_t m)
{
	uint32_t size = 1u << m;
	uint16_t *tables = calloc(5 * size, sizeof(*tables));

	if (!tables)
		return false;
	*gf = (struct fe_gf){
		.m = m,
		.n = size - 1,
		.exp = tables,
		.log = tables + 2 * size,
		.quadratic = tables + 3 * size,
		.cubic = tables + 4 * size,
	};
	fill_logs(gf);
	return true;
}

void fe_gf_release(struct fe_gf *gf)
{
	free(gf->exp);
}

void fe_gf_add_root(const struct fe_gf *gf, struct fe_gf_poly *poly, uint16_t root)
{
	poly->c[++poly->degree] = 0;
	for (uint32_t i = poly->degree; i > 0; i--)
		poly->c[i] = poly->c[i - 1] ^ fe_gf_mul(gf, poly->c[i], root);
	poly->c[0] = fe_gf_mul(gf, poly->c[0], root);
}
