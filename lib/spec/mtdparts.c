/* Linux's mtdparts: [mtdparts=][ID:]SIZE[@OFFSET][(NAME)][ro][lk],...[;ID:...] */
#include "spec/keys.h"

#include <string.h>

#define PREFIX "mtdparts="

struct parser {
	struct fe_spec *spec;
	const char *at;
	uint64_t offset; /* where the last partition ended */
	struct flashemu_error *error;
};

/* The first of `stops` outside a name's brackets, or the text's end. */
static const char *find(const char *text, const char *stops)
{
	for (bool named = false; *text && (named || !strchr(stops, *text)); text++)
		named = *text == '(' || (named && *text != ')');
	return text;
}

/* The colon that ends a device's ID, which may have colons of its own; NULL if it has no ID. */
static const char *id_end(const char *device)
{
	return memrchr(device, ':', strcspn(device, "(;"));
}

/* The partitions of the device of that name, or NULL. */
static const char *find_device(const char *devices, const char *name)
{
	for (const char *device = devices; *device; device = find(device, ";")) {
		const char *colon = id_end(device += strspn(device, "; "));

		if (colon && fe_same_word_n(name, device, (size_t)(colon - device)))
			return colon + 1;
	}
	return NULL;
}

/* The last one counts, as in Linux. U-Boot's printenv shows it twice in a row. */
static const char *after_prefix(const char *text)
{
	const char *value = NULL;

	for (const char *at = text; (at = strcasestr(at, PREFIX)); at += strlen(PREFIX))
		if (!value || at[-1] != ';')
			value = at + strlen(PREFIX);
	return value;
}

/* In a kernel command line the value ends at a quote, or at a space that is not beside a comma. */
static void copy_value(const char *mtdparts, char text[static FE_PATH_SIZE])
{
	const char *start = after_prefix(mtdparts), *end = strchr(mtdparts, '\0');

	if (start) {
		start += strspn(start, " \"'");
		end = find(start, " \"'");
		while (*end == ' ' && (end[-1] == ',' || end[strspn(end, " ")] == ','))
			end = find(end + strspn(end, " "), " \"'");
	} else {
		start = mtdparts;
	}
	snprintf(text, FE_PATH_SIZE, "%.*s", (int)FE_MIN(end - start, FE_PATH_SIZE), start);
}

bool fe_mtdparts_names(const char *mtdparts, const char *name)
{
	char text[FE_PATH_SIZE];

	copy_value(mtdparts, text);
	return find_device(text, name);
}

/* Of several devices, the one with the chip's name; a single one is this chip, whatever its ID. */
static int choose_device(struct parser *parser)
{
	const char *end = find(parser->at, ";");
	const char *colon = id_end(parser->at);

	if (end[strspn(end, "; ")])
		parser->at = find_device(parser->at, parser->spec->name);
	else if (colon)
		parser->at = colon + 1;
	if (!parser->at)
		return fe_invalid(
			parser->error,
			"it lists several devices and none is '%s'; keep only this chip's part",
			parser->spec->name);
	return 0;
}

static int parse_size(struct parser *parser, uint64_t *size)
{
	size_t length = strcspn(parser->at, "@(,;");
	char text[64];

	/* With no name, the flags follow the size at once. */
	while (length > 2 && (fe_same_word_n("ro", parser->at + length - 2, 2) ||
			      fe_same_word_n("lk", parser->at + length - 2, 2)))
		length -= 2;
	if (!length)
		return fe_invalid(parser->error,
				  "partition %u lacks a size or an offset, as in 1m@2m(name)",
				  parser->spec->partition_count - 1);
	if (length >= sizeof(text))
		return fe_invalid(parser->error, "'%.32s...' is not a size", parser->at);
	snprintf(text, sizeof(text), "%.*s", (int)length, parser->at);
	parser->at += length;
	if (text[0] == '0' && fe_is_digit(text[1]))
		return fe_invalid(parser->error, "Linux reads '%s' as octal; drop the leading 0",
				  text);
	return fe_parse_size(text, size, parser->error);
}

static int parse_name_and_flags(struct parser *parser, struct fe_partition *partition)
{
	parser->at += strspn(parser->at, " ");
	if (*parser->at == '(') {
		const char *name = parser->at + 1;
		const size_t length = strcspn(name, ")");

		if (!name[length])
			return fe_invalid(parser->error, "no ')' after '(%.64s'", name);
		if (!length || length >= sizeof(partition->name))
			return fe_invalid(parser->error, "a name has 1 to %zu bytes, unlike '%.*s'",
					  sizeof(partition->name) - 1, (int)FE_MIN(length, 80),
					  name);
		snprintf(partition->name, sizeof(partition->name), "%.*s", (int)length, name);
		parser->at = name + length + 1;
	}
	for (;; parser->at += 2) {
		parser->at += strspn(parser->at, " ");
		if (fe_same_word_n("ro", parser->at, 2))
			partition->read_only = true;
		else if (fe_same_word_n("lk", parser->at, 2))
			partition->locked = true;
		else
			break;
	}
	if (*parser->at && !strchr(",;", *parser->at))
		return fe_invalid(parser->error,
				  "expected 'ro', 'lk' or ',' after '%s', not '%.32s'",
				  partition->name, parser->at);
	return 0;
}

static bool on_boundary(const struct fe_spec *spec, uint64_t offset)
{
	return offset == spec->size || fe_block_offset(spec, fe_block_at(spec, offset)) == offset;
}

/* Linux would shorten such a partition or make it read-only, which hides the mistake. */
static int place(struct parser *parser, struct fe_partition *partition)
{
	const struct fe_spec *spec = parser->spec;

	if (partition->offset >= spec->size || partition->size > spec->size - partition->offset)
		return fe_invalid(parser->error, "'%s' at %s reaches past the chip's end at %s",
				  partition->name, fe_format_size(partition->offset).text,
				  fe_format_size(spec->size).text);
	if (!partition->size)
		return fe_invalid(parser->error, "'%s' is empty", partition->name);

	parser->offset = partition->offset + partition->size;
	if (!on_boundary(spec, partition->offset) || !on_boundary(spec, parser->offset))
		return fe_invalid(parser->error, "'%s' (%s at %s) is not whole blocks of %s",
				  partition->name, fe_format_size(partition->size).text,
				  fe_format_size(partition->offset).text,
				  fe_format_size(spec->block_size).text);
	partition->first_block = fe_block_at(spec, partition->offset);
	partition->blocks = fe_block_at(spec, parser->offset - 1) + 1 - partition->first_block;
	return 0;
}

static int parse_partition(struct parser *parser)
{
	struct fe_spec *spec = parser->spec;

	if (spec->partition_count == FE_MAX_PARTITIONS)
		return fe_invalid(parser->error, "more than %d partitions", FE_MAX_PARTITIONS);

	struct fe_partition *partition = &spec->partitions[spec->partition_count];

	*partition = (struct fe_partition){ .offset = parser->offset };
	snprintf(partition->name, sizeof(partition->name), "Partition_%03u",
		 spec->partition_count++);
	parser->at += strspn(parser->at, " ");

	const bool rest = *parser->at == '-';

	if (rest)
		parser->at++;
	else if (parse_size(parser, &partition->size))
		return FLASHEMU_ERR_INVALID;
	if (*parser->at == '@') {
		parser->at++;
		if (parse_size(parser, &partition->offset))
			return FLASHEMU_ERR_INVALID;
	}
	if (parse_name_and_flags(parser, partition))
		return FLASHEMU_ERR_INVALID;
	if (rest && *parser->at == ',')
		return fe_invalid(parser->error, "'%s' takes the rest, so it must come last",
				  partition->name);
	if (rest)
		partition->size = spec->size - FE_MIN(partition->offset, spec->size);
	return place(parser, partition);
}

int fe_spec_parse_mtdparts(struct fe_spec *spec, struct flashemu_error *error)
{
	char text[FE_PATH_SIZE];
	struct parser parser = { spec, text, 0, error };

	copy_value(spec->mtdparts, text);
	spec->partition_count = 0;
	if (!spec->mtdparts[0]) {
		struct fe_partition *whole = &spec->partitions[spec->partition_count++];

		*whole = (struct fe_partition){ .size = spec->size, .blocks = spec->blocks };
		memcpy(whole->name, spec->name, sizeof(whole->name));
		return 0;
	}
	if (choose_device(&parser))
		return FLASHEMU_ERR_INVALID;
	do {
		if (parse_partition(&parser))
			return FLASHEMU_ERR_INVALID;
	} while (*parser.at++ == ',');
	return 0;
}
