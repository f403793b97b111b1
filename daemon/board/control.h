/*
 * What a subcommand must know about a verb before board_control() runs it, such as whether a
 * read-only image is enough. This needs no chip and no lock.
 */
#ifndef BOARD_CONTROL_H
#define BOARD_CONTROL_H

/* The flags (enum fe_verb_flag) of a verb that may start with "NAME:"; 0 if it does not parse. */
unsigned int control_flags(const char *text);

#endif
