#include "cli/cli.h"
#include <errno.h>
#include <fcntl.h>

/* Were one of them closed, an image would take its number and a message would land in the image. */
static void reserve_standard_streams(void)
{
	for (int fd = 0; fd <= 2; fd++)
		if (fcntl(fd, F_GETFD) < 0 && errno == EBADF)
			open("/dev/null", O_RDONLY);
}

int main(int argc, char **argv)
{
	reserve_standard_streams();
	return cli_main(argc, argv);
}
