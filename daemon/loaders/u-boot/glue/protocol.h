/*
 * How flashemu and its U-Boot talk. Settings are arguments of the form KEY=VALUE, with numbers in
 * hex. The standard output is the console. The standard error carries reports, each KEY=VALUE and
 * a NUL, of which the last is an ending. The exit status means nothing.
 */
#ifndef GLUE_PROTOCOL_H
#define GLUE_PROTOCOL_H

/*
 * One for each chip: "KIND MTD SIZE BLOCK PAGE SUBPAGE OOB FREE_OOB STRENGTH STEP THRESHOLD PARTS".
 * MTD is the number of a device that covers the chip, and PARTS is as in mtdparts.
 */
#define SET_CHIP "chip"

/*
 * After each SET_CHIP, one of these: "BAD... END", in rising order. Any other block below END was
 * good at power-on, which spares UBI's attach a third of its calls. With SET_WRITTEN it is stale.
 */
#define SET_BAD_BLOCKS "bad-blocks"
#define SET_WRITTEN    "written"

enum chip_kind {
	CHIP_NOR,
	CHIP_NAND,
	CHIP_SPI_NAND
};

#define SET_RAM		"ram"	      /* "START [SIZE]"; without it, all of the first 4 GiB */
#define SET_ENV_IN	"env-in"      /* "nand", "nor" or "ubi"; without it, nowhere */
#define SET_ENV_NOR	"env-nor"     /* which of the NOR chips */
#define SET_ENV_UBI	"env-ubi"     /* N of ubiN, for finding the partition */
#define SET_ENV_VOLUME	"env-volume"  /* for each copy, a name or "#NUMBER" in decimal */
#define SET_DEFAULT_ENV "default-env" /* lines of NAME=VALUE */
#define SET_EXPECT	"expect"      /* a path; repeatable */
#define SET_KEYS	"keys"	      /* the path of a device tree */
#define SET_STUB	"stub"	      /* "WORDS[=SCRIPT]"; repeatable */
#define SET_BOOTM_LEN	"bootm-len"   /* the board's CONFIG_SYS_BOOTM_LEN */
#define SET_ATAGS	"atags"	      /* a kernel may boot with no device tree */
#define SET_BUILT_WITH	"built-with"  /* compressions and hashes that the board has */
#define SET_PROMPT	"prompt"      /* take commands from the standard input */

#define MOST_EXPECTED 64

/* These are settings and also reports, so that later boots can be told what the first has found. */
#define KEY_ENV_PARTITION "env-partition" /* the one with UBI */
#define KEY_ENV_VID	  "env-vid"	  /* the offset of its VID headers, in decimal */
#define KEY_ARCH	  "arch"	  /* of the kernel, as mkimage names it */
#define KEY_INITRD	  "initrd"	  /* --expect names the good initrds */
#define KEY_TREE	  "tree"	  /* the kernel got a device tree */
#define KEY_SIGNER	  "signer"	  /* the name of the key of an unchecked signature */
#define KEY_FORMATS	  "formats"	  /* the optional compressions and hashes of the kernel */

#define REPORT_WROTE	  "wrote"      /* this boot has changed the flash */
#define REPORT_SAVED_ENV  "saved-env"  /* in saving its environment */
#define REPORT_WROTE_MORE "wrote-more" /* other than so, or by UBI's own repairs */
#define REPORT_NO_ENV	  "no-env"     /* the flash had no valid environment */
#define REPORT_BOOTARGS	  "bootargs"   /* at the handover */

/* Each ending's value is a phrase for the user. */
#define END_BOOTED     "booted"
#define END_FAILED     "failed"
#define END_NO_VERDICT "no-verdict"
#define END_RESET      "reset"

#endif
