package mount

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"
)

// A Go program cannot fork, so the command goes into the background by running itself again with
// this variable set. The copy writes readyMark to its standard output once the mount stands.
const (
	backgroundVariable = "MKIMG_MOUNT_IN_BACKGROUND"
	readyMark          = "mounted\n"
)

// IsBackground reports whether this process is the copy that InBackground started.
func IsBackground() bool { return os.Getenv(backgroundVariable) != "" }

// InBackground runs this command again, in a session of its own. It returns 0 once the copy has
// called Detach, or else the status with which it failed.
func InBackground(ctx context.Context) (status int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	server := &exec.Cmd{
		Path: self, Args: os.Args, Env: append(os.Environ(), backgroundVariable+"=1"),
		Stdin: os.Stdin, Stderr: os.Stderr, SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	output, err := server.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := server.Start(); err != nil {
		return 0, err
	}
	defer context.AfterFunc(ctx, func() { _ = server.Process.Signal(unix.SIGTERM) })() // it may be gone
	if said, _ := io.ReadAll(output); string(said) == readyMark {
		return 0, nil
	}
	if err := server.Wait(); server.ProcessState.ExitCode() <= 0 {
		return 0, fmt.Errorf("the server ended before it had mounted: %w", err)
	}
	return server.ProcessState.ExitCode(), nil
}

// Detach lets the first process return, and lets go of its terminal, pipes and working directory.
func Detach() error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	_, err = os.Stdout.WriteString(readyMark)
	for _, fd := range []int{unix.Stdin, unix.Stderr, unix.Stdout} {
		err = errors.Join(err, unix.Dup3(int(null.Fd()), fd, 0))
	}
	return errors.Join(err, os.Chdir("/"))
}
