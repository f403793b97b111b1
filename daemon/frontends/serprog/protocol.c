#include "frontends/serprog/protocol.h"
#include "internal/bus.h"
#include <string.h>

#define VERSION		 1
#define BUS_PARALLEL	 0x01
#define BUS_SPI		 0x08
#define ADDRESS_BITS	 24
#define COMMAND_MAP_SIZE 32
#define NAME_SIZE	 16
#define FLOW_CONTROLLED	 0xffff /* the serial buffer size that means "has flow control" */

/* `parameters` follow the opcode, and any data follows them. False gives a NAK. */
typedef bool handler(struct serprog *session, const uint8_t *parameters);

struct command {
	uint8_t parameters;
	uint8_t buses; /* 0 for any */
	bool has_data; /* data follows, and the first parameter is its length */
	bool queued;   /* it runs when the operation buffer is executed */
	handler *run;
	uint8_t answer_size; /* without `run`, the answer is fixed */
	uint32_t answer;
};

static const struct command *find_command(const struct serprog *session, unsigned int opcode);

static uint32_t get24(const uint8_t *bytes)
{
	return (uint32_t)fe_get_le(bytes, 3);
}

/* Makes room for `length` more bytes of reply. */
static uint8_t *extend_reply(struct serprog *session, size_t length)
{
	session->reply_length += length;
	return session->reply + session->reply_length - length;
}

static bool answer(struct serprog *session, uint32_t value, size_t size)
{
	fe_put_le(extend_reply(session, size), value, size);
	return true;
}

static bool succeeded(struct serprog *session, int status)
{
	if (status < 0)
		session->failure = status;
	return status >= 0;
}

static uint8_t bus_of(const struct serprog *session)
{
	return session->spi ? BUS_SPI : BUS_PARALLEL;
}

static size_t command_size(const struct command *command, const uint8_t *bytes)
{
	return 1u + command->parameters + (command->has_data ? get24(bytes + 1) : 0);
}

/* ---- Queries and settings ---- */

static bool query_commands(struct serprog *session, const uint8_t *parameters)
{
	uint8_t *map = memset(extend_reply(session, COMMAND_MAP_SIZE), 0, COMMAND_MAP_SIZE);

	(void)parameters;
	for (unsigned int opcode = 0; opcode < 8 * COMMAND_MAP_SIZE; opcode++)
		if (find_command(session, opcode))
			map[opcode / 8] |= (uint8_t)(1 << opcode % 8);
	return true;
}

static bool query_name(struct serprog *session, const uint8_t *parameters)
{
	static const char name[NAME_SIZE] = "flashemu";

	(void)parameters;
	memcpy(extend_reply(session, NAME_SIZE), name, NAME_SIZE);
	return true;
}

static bool query_bus(struct serprog *session, const uint8_t *parameters)
{
	(void)parameters;
	return answer(session, bus_of(session), 1);
}

static bool query_address_lines(struct serprog *session, const uint8_t *parameters)
{
	uint32_t lines = 1;

	(void)parameters;
	while (lines < ADDRESS_BITS && UINT64_C(1) << lines < session->chip_size)
		lines++;
	return answer(session, lines, 1);
}

static bool synchronize(struct serprog *session, const uint8_t *parameters)
{
	(void)parameters;
	session->reply[session->reply_length - 1] = SERPROG_NAK;
	return answer(session, SERPROG_ACK, 1);
}

static bool set_bus(struct serprog *session, const uint8_t *parameters)
{
	return parameters[0] & bus_of(session);
}

static bool set_frequency(struct serprog *session, const uint8_t *parameters)
{
	const uint32_t hertz = (uint32_t)fe_get_le(parameters, 4);

	if (hertz)
		session->hertz = hertz;
	return hertz && answer(session, hertz, 4);
}

/* ---- The buses ---- */

static bool read_bytes(struct serprog *session, uint32_t address, uint32_t length)
{
	return length <= SERPROG_MAX_READ &&
	       succeeded(session, flashemu_nor_read_bytes(session->nor, address,
							  extend_reply(session, length), length));
}

static bool read_one(struct serprog *session, const uint8_t *parameters)
{
	return read_bytes(session, get24(parameters), 1);
}

static bool read_many(struct serprog *session, const uint8_t *parameters)
{
	return read_bytes(session, get24(parameters), get24(parameters + 3));
}

static bool write_one(struct serprog *session, const uint8_t *parameters)
{
	return succeeded(session,
			 flashemu_nor_write(session->nor, get24(parameters), parameters[3]));
}

static bool write_many(struct serprog *session, const uint8_t *parameters)
{
	const uint32_t length = get24(parameters), address = get24(parameters + 3);
	int status = 0;

	for (uint32_t i = 0; !status && i < length; i++)
		status = flashemu_nor_write(session->nor, address + i, parameters[6 + i]);
	return succeeded(session, status);
}

static bool delay(struct serprog *session, const uint8_t *parameters)
{
	const uint64_t ns = FE_MICROSECONDS(fe_get_le(parameters, 4));

	return succeeded(session, session->spi ? flashemu_spi_delay(session->spi, ns)
					       : flashemu_nor_delay(session->nor, ns));
}

static bool transfer(struct serprog *session, const uint8_t *parameters)
{
	const uint32_t sent = get24(parameters), wanted = get24(parameters + 3);

	if (wanted > SERPROG_MAX_READ)
		return false;
	flashemu_spi_set_clock(session->spi, session->hertz);
	return succeeded(session, flashemu_spi_transfer(session->spi, parameters + 6, sent,
							extend_reply(session, wanted), wanted));
}

/* ---- The operation buffer ---- */

static bool clear_queue(struct serprog *session, const uint8_t *parameters)
{
	(void)parameters;
	session->queued = 0;
	return true;
}

static bool run_queue(struct serprog *session, const uint8_t *parameters)
{
	bool well = true;

	for (const uint8_t *next = session->queue;
	     well && next < session->queue + session->queued;) {
		const struct command *command = find_command(session, *next);

		well = command->run(session, next + 1);
		next += command_size(command, next);
	}
	return clear_queue(session, parameters) && well;
}

static bool enqueue(struct serprog *session)
{
	if (session->received > sizeof(session->queue) - session->queued)
		return false;
	memcpy(session->queue + session->queued, session->command, session->received);
	session->queued += session->received;
	return true;
}

/* ---- Framing ---- */

static const struct command commands[] = {
	[0x00] = { 0 }, /* no operation */
	[0x01] = { .answer = VERSION, .answer_size = 2 },
	[0x02] = { .run = query_commands },
	[0x03] = { .run = query_name },
	[0x04] = { .answer = FLOW_CONTROLLED, .answer_size = 2 },
	[0x05] = { .run = query_bus },
	[0x06] = { 0, BUS_PARALLEL, .run = query_address_lines },
	[0x07] = { .answer = SERPROG_QUEUE_SIZE, .answer_size = 2 },
	[0x08] = { .answer = SERPROG_MAX_WRITE, .answer_size = 3 },
	[0x09] = { 3, BUS_PARALLEL, .run = read_one },
	[0x0a] = { 6, BUS_PARALLEL, .run = read_many },
	[0x0b] = { .run = clear_queue },
	[0x0c] = { 4, BUS_PARALLEL, .queued = true, .run = write_one },
	[0x0d] = { 6, BUS_PARALLEL, .has_data = true, .queued = true, .run = write_many },
	[0x0e] = { 4, .queued = true, .run = delay },
	[0x0f] = { .run = run_queue },
	[0x10] = { .run = synchronize },
	[0x11] = { .answer = SERPROG_MAX_READ, .answer_size = 3 },
	[0x12] = { 1, .run = set_bus },
	[0x13] = { 6, BUS_SPI, .has_data = true, .run = transfer },
	[0x14] = { 4, BUS_SPI, .run = set_frequency },
	[0x15] = { .parameters = 1 }, /* switch the pin drivers: ignored, with no other master */
};

/* NULL unless the session's bus has the command. */
static const struct command *find_command(const struct serprog *session, unsigned int opcode)
{
	if (opcode >= ARRAY_SIZE(commands) || (commands[opcode].buses & ~bus_of(session)))
		return NULL;
	return &commands[opcode];
}

static bool perform(struct serprog *session, const struct command *command)
{
	if (command->queued)
		return enqueue(session);
	if (command->run)
		return command->run(session, session->command + 1);
	return answer(session, command->answer, command->answer_size);
}

/* Answers with a NAK if `command` is NULL. */
static void finish(struct serprog *session, const struct command *command)
{
	const size_t start = session->reply_length;

	answer(session, SERPROG_ACK, 1);
	if (!command || !perform(session, command)) {
		session->reply_length = start;
		answer(session, SERPROG_NAK, 1);
	}
	session->received = 0;
}

/* The size of the command that is being received, as far as it is known yet. */
static size_t expected_size(const struct serprog *session)
{
	const uint8_t opcode = session->command[0];

	/* A command for the other bus is read whole, or its parameters would run as commands. */
	if (!session->received || opcode >= ARRAY_SIZE(commands))
		return 1;
	if (session->received <= commands[opcode].parameters)
		return 1u + commands[opcode].parameters;
	return command_size(&commands[opcode], session->command);
}

static size_t take(struct serprog *session, const uint8_t *bytes, size_t length)
{
	if (session->to_skip) {
		length = FE_MIN(length, session->to_skip);
		session->to_skip -= length;
		return length;
	}
	length = FE_MIN(length, expected_size(session) - session->received);
	memcpy(session->command + session->received, bytes, length);
	session->received += length;

	const size_t size = expected_size(session);

	if (size > sizeof(session->command)) {
		session->to_skip = size - session->received;
		finish(session, NULL);
	} else if (size == session->received) {
		finish(session, find_command(session, session->command[0]));
	}
	return length;
}

size_t serprog_feed(struct serprog *session, const uint8_t *bytes, size_t length)
{
	size_t done = 0;

	while (done < length && session->reply_length < SERPROG_REPLY_BATCH)
		done += take(session, bytes + done, length - done);
	return done;
}

void serprog_reset(struct serprog *session)
{
	session->reply_length = session->received = session->to_skip = session->queued = 0;
	session->hertz = 0;
	session->failure = 0;
	session->command[0] = 0;
}

void serprog_drop_partial(struct serprog *session)
{
	session->received = session->to_skip = 0;
}
