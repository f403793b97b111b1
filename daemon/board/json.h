/*
 * Shorthands over json-c. A container owns what is added to it, so only the root is released, with
 * json_object_put(). Keys and texts are copied.
 */
#ifndef BOARD_JSON_H
#define BOARD_JSON_H

#include <json.h>
#include <stdbool.h>
#include <stdint.h>

void json_set_integer(struct json_object *object, const char *key, uint64_t value);
void json_set_real(struct json_object *object, const char *key, double value);
void json_set_bool(struct json_object *object, const char *key, bool value);
/* NULL and "" become null. */
void json_set_text(struct json_object *object, const char *key, const char *text);

/* Bytes that are not UTF-8, which JSON cannot hold, become '?'. */
struct json_object *json_new_text(const char *text);

/* Each adds an empty container and returns it. */
struct json_object *json_set_object(struct json_object *object, const char *key);
struct json_object *json_set_array(struct json_object *object, const char *key);
struct json_object *json_append_object(struct json_object *array);

/* The object as text, on one line or indented, with no final newline. The object owns the text. */
const char *json_line(struct json_object *object);
const char *json_pretty(struct json_object *object);

#endif
