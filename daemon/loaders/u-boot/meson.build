daemon_sources += files('build.c', 'chips.c', 'fw_env.c', 'inputs.c', 'uboot.c')

foreach table, inputs : {
  'uboot_source_recipe': files('recipe/source.sh'),
  'uboot_objects_recipe': files('recipe/objects.sh', 'recipe/make.sh', 'recipe/options'),
  'uboot_layout_recipe': files('recipe/layout.sh', 'recipe/make.sh'),
  'uboot_glue': files(
    'glue/Makefile', 'glue/config.mk', 'glue/atomic.h', 'glue/board.c', 'glue/commands.c',
    'glue/console.c', 'glue/environment.c', 'glue/expect.c', 'glue/flash.c', 'glue/glue.h',
    'glue/handover.c', 'glue/host.c', 'glue/host.h', 'glue/kernel.c', 'glue/loads.c',
    'glue/partitions.c', 'glue/protocol.h', 'glue/tree.c', 'glue/ubi.c',
  ),
}
  daemon_sources += custom_target(table, input: inputs, output: table + '.c',
                                  command: [embed, table, '@OUTPUT@', '@INPUT@'])
endforeach
