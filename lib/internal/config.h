/*
 * For the program: the description of a chip. Configs, their keys, the built-in models and the
 * spec.
 */
#ifndef FE_INTERNAL_CONFIG_H
#define FE_INTERNAL_CONFIG_H

#include "internal/base.h"
#include "spec/config.h"
#include "spec/keys.h"
#include "spec/lists.h"
#include "spec/models.h"
#include "spec/mtdparts.h"
#include "spec/spec.h"
#include "spec/text.h"

#endif
