#include "util/real.h"

#include "util/util.h"
#include <math.h>

#define LN2 0.6931471805599453

double fe_exp(double x)
{
	x = FE_MAX(-700, FE_MIN(700, x));

	const double twos = floor(x / LN2 + 0.5);
	const double rest = x - twos * LN2;
	double sum = 1;

	for (int n = 13; n > 0; n--)
		sum = 1 + sum * rest / n;
	return ldexp(sum, (int)twos);
}

double fe_log(double x)
{
	static const double series[] = { 1. / 19, 1. / 17, 1. / 15, 1. / 13, 1. / 11,
					 1. / 9,  1. / 7,  1. / 5,  1. / 3,  1 };
	int twos;
	double mantissa = frexp(x, &twos);

	if (mantissa < M_SQRT1_2) {
		mantissa *= 2;
		twos--;
	}

	/* log(m) = 2 atanh((m - 1) / (m + 1)) */
	const double z = (mantissa - 1) / (mantissa + 1);
	double sum = 0;

	for (size_t i = 0; i < ARRAY_SIZE(series); i++)
		sum = sum * (z * z) + series[i];
	return 2 * z * sum + twos * LN2;
}
