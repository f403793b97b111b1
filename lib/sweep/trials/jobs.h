/*
 * What the driver asks of its workers, and what they answer. A worker may be another process, so
 * none of this holds a pointer but the texts of a reply, which workers.c copies.
 */
#ifndef FE_SWEEP_JOBS_H
#define FE_SWEEP_JOBS_H

#include "sweep/points/plan.h"
#include "sweep/trials/boot.h"

enum fe_job_kind {
	FE_JOB_POINTS, /* a trial of each cut in a range of the plan */
	FE_JOB_KINDS,  /* no trial: only the kind of each, as in kinds.h */
	FE_JOB_SEEDS,  /* the same for seeds */
	FE_JOB_UNCUT,  /* the check on the work's result */
	FE_JOB_CONTROL,
	FE_JOB_KEEP, /* saves the images at `point` */
};

enum fe_job_flag {
	FE_JOB_RUNS = 1,	  /* infer nothing */
	FE_JOB_CUTS_RECOVERY = 2, /* cut what the check writes, too */
	FE_JOB_WATCHES = 4,	  /* say whether the check opens the cut operation's volume */
	FE_JOB_CONTROLS = 8,	  /* of a seed: run the control on its board */
	FE_JOB_IDLE_VOLUME = 16,  /* the check never opens the cut operation's volume */
};

struct fe_job {
	enum fe_job_kind kind;
	unsigned int flags;
	uint64_t first, count;
	struct fe_point point;
};

/* What holds for all the jobs of one round. */
struct fe_round {
	double timeout;	      /* of a check, or 0 */
	bool retries;	      /* a check that times out gets another try */
	double deadline;      /* on CLOCK_MONOTONIC, or 0 */
	uint64_t second_cuts; /* the most to try in one recovery, or 0 for all */
	bool prune;
	size_t jobs;
};

/* One point's result. The texts are numbers in the driver's table. */
struct fe_row {
	struct fe_point point; /* at which it was run, or inferred within its own recovery */
	uint32_t second_op;    /* if the point has a second cut: an index of the driver's */
	uint32_t line, cause, output;
	int code;
	float seconds;
	bool failed;
	bool inferred;
	bool by_kind;  /* inferred, from a cut of its kind */
	bool decayed;  /* unstable cells had failed */
	bool unstable; /* and without that, it passes */
	bool uncorrectable;
};

/* What one or more neighbouring cuts have in common, besides their rows. */
struct fe_trial {
	uint64_t recovery;     /* tells what the check wrote, or 0 if nothing */
	uint32_t moves;	       /* as in struct fe_boot_result */
	uint32_t rows;	       /* how many of the latest run's rows hold for each cut */
	bool beyond_ubi;       /* the recovery is more than UBI's own repairs */
	bool uses_cut;	       /* the check used the block that was cut */
	bool watched;	       /* by FE_JOB_WATCHES */
	bool opens_volume;     /* if so: the check used the data of the cut operation's volume */
	bool took_block;       /* a check wrote to a block that was free to UBI */
	bool idle_volume;      /* no check in its stretch does */
	bool recovery_cut;     /* at one or more of its operations */
	bool recovery_sampled; /* but not at all its cuts */
};

enum fe_reply_kind {
	FE_REPLY_ROW,
	FE_REPLY_RAN,	   /* the rows since the last such reply are those of cut `first` */
	FE_REPLY_INFERRED, /* these cuts have the rows of that run too */
	FE_REPLY_KIND,	   /* `count` is the kind of cut `first` */
	FE_REPLY_UNCUT,	   /* the latest row is the uncut check's */
	FE_REPLY_CONTROL,  /* `first` is an enum fe_control */
	FE_REPLY_KEPT,	   /* the point of `row`, in the file that `texts[0]` names */
	FE_REPLY_FIRED,	   /* `count` has the bits of word `first` of a struct fe_fired */
	FE_REPLY_VARIES,   /* this seed's board could differ from another's */
	FE_REPLY_MISUSE,   /* `count` more by a seed's work */
	FE_REPLY_STOPPED,
	FE_REPLY_ERROR, /* `row.code` is the status, and `texts[0]` the message */
	FE_REPLY_DONE,
};

enum fe_control {
	FE_CONTROL_NOT_RUN,
	FE_CONTROL_READS_NOTHING,
	FE_CONTROL_BLIND,
	FE_CONTROL_ERRATIC, /* it failed on the uncut result, where it had passed */
	FE_CONTROL_NOTICES,
	FE_CONTROL_LOADER_NOTICES, /* and the check after it reads nothing */
};

enum {
	FE_TEXT_LINE,
	FE_TEXT_CAUSE,
	FE_TEXT_OUTPUT,
	FE_TEXT_COMMAND, /* this and the next are of `second_op` */
	FE_TEXT_VOLUME,
	FE_REPLY_TEXTS,
};

struct fe_reply {
	enum fe_reply_kind kind;
	uint32_t checks; /* that have run since the last reply */
	uint64_t first, count;
	struct fe_trial trial;
	struct fe_row row;
	struct fe_full_label second_op;
	const char *texts[FE_REPLY_TEXTS]; /* each may be NULL */
};

/* What the workers need to know of the sweep. It does not change once they have started. */
struct fe_setting {
	const struct fe_host *host;
	struct flashemu_config *config; /* for seeds */
	uint64_t first_seed;
	const struct fe_worker_board *board; /* after the setup */
	const struct fe_record *record;
	struct fe_plan *plan;
	struct fe_texts *texts;
	struct fe_point only; /* the one point that is wanted, if `only.first` is a cut */
	unsigned int depth;   /* 0 for the default */
	bool has_setup;
	const char *keep; /* a folder, or NULL */
};

double fe_now(void);

#endif
