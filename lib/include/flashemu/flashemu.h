/* libflashemu: raw NAND and NOR flash that ages, fails and loses power on request. */
#ifndef FLASHEMU_H
#define FLASHEMU_H

#include <flashemu/chip.h>
#include <flashemu/config.h>
#include <flashemu/error.h>
#include <flashemu/event.h>

#endif
