/*
 * exp() and log() from IEEE arithmetic alone. C libraries differ in the last bit, and so could
 * disagree on whether a cell has flipped; these give the same result everywhere.
 */
#ifndef FE_REAL_H
#define FE_REAL_H

/* Saturates near the largest double, so it never gives infinity. */
double fe_exp(double x);

/* `x` must be positive and finite. */
double fe_log(double x);

#endif
