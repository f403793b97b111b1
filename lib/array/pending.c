/* Operations that a bus has started, which take effect when their busy time ends. */
#include "array/private.h"

#include <string.h>

static int complete(struct fe_array *array)
{
	struct fe_fate fate = { .progress = 1, .by_rules = true };

	array->started.active = false;
	array->result = fe_perform(array, &array->started.op, &fate);
	if (array->result == FLASHEMU_ERR_FAILED)
		return 0;
	return fe_announce_cut(array, &fate, array->result);
}

int fe_array_start(struct fe_array *array, const struct fe_op *op, uint64_t ns)
{
	struct fe_pending *started = &array->started;
	int status = fe_check_op(array, op);

	if (!status && started->active)
		status = fe_array_advance(array, started->left);
	if (status)
		return status;

	started->active = true;
	started->op = *op;
	started->op.flags |= FE_OP_UNTIMED;
	started->total = started->left = ns;
	if (op->kind == FE_OP_PROGRAM) {
		memcpy(started->data, op->data, op->length);
		started->op.data = started->data;
	}
	return ns ? 0 : complete(array);
}

/* Lets time pass, up to the end of the started operation at most. */
static int pass(struct fe_array *array, uint64_t ns)
{
	const uint64_t passed = fe_wait(array, ns);

	fe_pass_time(array, passed);
	if (array->started.active)
		array->started.left -= passed;
	if (passed < ns) {
		(void)fe_array_power_off(array);
		return fe_no_power(array);
	}
	return array->started.active && !array->started.left ? complete(array)
							     : fe_save_state(array);
}

int fe_array_advance(struct fe_array *array, uint64_t ns)
{
	const uint64_t busy = array->started.active ? FE_MIN(ns, array->started.left) : ns;
	const int status = pass(array, busy);

	return status || busy == ns ? status : pass(array, ns - busy);
}

uint64_t fe_array_busy(const struct fe_array *array)
{
	return array->started.active ? array->started.left : 0;
}

int fe_array_result(const struct fe_array *array)
{
	return array->result;
}

static int tear(struct fe_array *array, struct fe_pending *pending)
{
	if (!pending->active)
		return 0;

	struct fe_fate fate = { .progress = 1 - (double)pending->left / (double)pending->total };

	pending->active = false;

	const int status = fe_perform(array, &pending->op, &fate);

	return status == FLASHEMU_ERR_FAILED ? 0 : status;
}

int fe_tear_pending(struct fe_array *array)
{
	const int first = tear(array, &array->suspended), second = tear(array, &array->started);

	array->result = 0;
	return first ? first : second;
}

void fe_array_abort(struct fe_array *array)
{
	array->result = fe_tear_pending(array);
}

static void swap_pending(struct fe_array *array)
{
	const struct fe_pending started = array->started;

	array->started = array->suspended;
	array->suspended = started;
}

void fe_array_suspend(struct fe_array *array)
{
	if (array->started.active && !array->suspended.active)
		swap_pending(array);
}

void fe_array_resume(struct fe_array *array)
{
	if (array->suspended.active && !array->started.active)
		swap_pending(array);
}
