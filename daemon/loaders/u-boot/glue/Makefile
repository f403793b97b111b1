# Takes the place of board/sandbox/Makefile, in a copy of U-Boot's tree.
obj-y := board.o commands.o console.o environment.o expect.o flash.o handover.o host.o kernel.o \
	 loads.o partitions.o tree.o ubi.o arm_image.o arm_zimage.o cmd_booti.o

# The sandbox has no working booti or bootz, so ARM's are built here.
CFLAGS_arm_image.o := -Dbooti_setup=arm_booti_setup
CFLAGS_arm_zimage.o := -Dbootz_setup=arm_bootz_setup
CFLAGS_cmd_booti.o := -Dimage_decomp_type=booti_decomp_type

# host.c alone uses the host's headers.
cmd_host_c = $(CC) -O2 -fPIC -Wall -D_GNU_SOURCE -Wp,-MD,$(depfile) -c -o $@ $<
$(obj)/host.o: $(src)/host.c FORCE
	$(call if_changed_dep,host_c)
