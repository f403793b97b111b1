#include "bus_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FEW_POLLS 4

struct rig rig;

int rig_close(void **state)
{
	const unsigned int unexpected = rig.misuse.total;

	(void)state;
	if (unexpected)
		print_error("unexpected misuse: %s\n", rig.misuse.reason);
	flashemu_spi_free(rig.spi);
	flashemu_nand_free(rig.nand);
	flashemu_nor_free(rig.nor);
	flashemu_close(rig.chip);
	memset(&rig, 0, sizeof(rig));
	return unexpected ? -1 : 0;
}

void rig_open(const char *model, const char *keys)
{
	const bool nor = strstr(model, "W25Q") || strstr(model, "MX25") || strstr(model, "MX29");

	assert_int_equal(rig_close(NULL), 0);
	rig.chip = open_chip("model = \"%s\"; %s %s", model,
			     nor ? "" : "bad_blocks = { random = 0; };", keys);
	watch_misuse(rig.chip, &rig.misuse);
	rig.spi = flashemu_spi_attach(rig.chip, NULL);
	rig.nand = flashemu_nand_attach(rig.chip, NULL);
	rig.nor = flashemu_nor_attach(rig.chip, NULL);
	assert_int_equal(!!rig.spi + !!rig.nand + !!rig.nor, 1);
}

void expect_misuse(const char *part)
{
	assert_contains(rig.misuse.reason, part);
	assert_int_equal(rig.misuse.by_kind[FLASHEMU_MISUSE_PROTOCOL], 1);
	assert_int_equal(rig.misuse.total, 1);
	rig.misuse = (struct misuse_log){ 0 };
}

uint64_t now(void)
{
	return fe_array_clock(rig.chip->array);
}

size_t from_hex(const char *text, uint8_t *bytes, size_t size)
{
	size_t length = 0;

	for (; *(text += strspn(text, " ")); text += 2) {
		const char digits[] = { text[0], text[1], '\0' };
		char *end;

		assert_true(length < size);
		bytes[length++] = (uint8_t)strtoul(digits, &end, 16);
		assert_ptr_equal(end, digits + 2);
	}
	return length;
}

void assert_hex(const void *bytes, const char *hex)
{
	uint8_t wanted[256];

	assert_memory_equal(bytes, wanted, from_hex(hex, wanted, sizeof(wanted)));
}

static FE_PRINTF(4, 0) void run_command(const void *data, void *buffer, size_t length,
					const char *format, va_list args)
{
	char text[128];
	uint8_t bytes[64];

	vsnprintf(text, sizeof(text), format, args);

	const size_t count = from_hex(text, bytes, sizeof(bytes));

	assert_int_equal(flashemu_spi_select(rig.spi, true), 0);
	assert_int_equal(flashemu_spi_exchange(rig.spi, bytes, NULL, count), 0);
	assert_int_equal(flashemu_spi_exchange(rig.spi, data, buffer, length), 0);
	assert_int_equal(flashemu_spi_select(rig.spi, false), 0);
}

#define RUN_COMMAND(data, buffer, length)                                                          \
	do {                                                                                       \
		va_list args;                                                                      \
		va_start(args, format);                                                            \
		run_command(data, buffer, length, format, args);                                   \
		va_end(args);                                                                      \
	} while (0)

void spi_send(const char *format, ...)
{
	RUN_COMMAND(NULL, NULL, 0);
}

void spi_send_data(const void *data, size_t length, const char *format, ...)
{
	RUN_COMMAND(data, NULL, length);
}

void spi_receive(void *buffer, size_t length, const char *format, ...)
{
	RUN_COMMAND(NULL, buffer, length);
}

uint8_t spi_byte(const char *format, ...)
{
	uint8_t byte;

	RUN_COMMAND(NULL, &byte, 1);
	return byte;
}

void spi_expect(const char *command, const char *reply)
{
	uint8_t wanted[64], got[64];
	const size_t length = from_hex(reply, wanted, sizeof(wanted));

	spi_receive(got, length, "%s", command);
	if (memcmp(got, wanted, length) != 0)
		print_error("%s should give %s\n", command, reply);
	assert_memory_equal(got, wanted, length);
}

static uint8_t spi_status(void)
{
	return rig.chip->geometry.nand ? spi_byte("0f c0") : spi_byte("05");
}

uint8_t spi_wait(void)
{
	uint8_t status = spi_status();

	for (int polls = 1; status & 1; polls++) {
		assert_true(polls < FEW_POLLS);
		status = spi_status();
	}
	return status;
}

void spi_expect_busy_for(uint64_t ns)
{
	const uint64_t start = now();

	assert_int_equal(flashemu_spi_delay(rig.spi, ns - 1000), 0);
	assert_true(spi_status() & 1);
	spi_wait();
	assert_in_range(now() - start, ns, ns + 1000);
}

uint8_t spi_nand_read(uint32_t row)
{
	spi_send("13 %06x", row);
	return spi_wait();
}

uint8_t spi_nand_program(uint32_t row, const void *data, size_t length)
{
	spi_send("06");
	spi_send_data(data, length, "02 0000");
	spi_send("10 %06x", row);
	return spi_wait();
}

uint8_t spi_nand_erase(uint32_t row)
{
	spi_send("06");
	spi_send("d8 %06x", row);
	return spi_wait();
}
