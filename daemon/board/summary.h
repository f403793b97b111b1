/* A chip's state for people to read. */
#ifndef BOARD_SUMMARY_H
#define BOARD_SUMMARY_H

#include "board/json.h"
#include <stdio.h>

/* `chip` is one of the "chips" of status_describe(), so that text and JSON cannot disagree. */
void summary_print(FILE *out, struct json_object *chip);

#endif
