package ocitest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// Containerd is a daemon that keeps all its state, and its socket, in one directory.
type Containerd struct {
	dir    string
	daemon *exec.Cmd
}

const containerdConfig = `version = 3
root = "%[1]s/root"
state = "%[1]s/state"
temp = "%[1]s/temp"
imports = []
disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.cri.v1.images", "io.containerd.cri.v1.runtime",
  "io.containerd.nri.v1.nri", "io.containerd.internal.v1.opt"]
[grpc]
address = "%[1]s/socket"
[plugins."io.containerd.service.v1.diff-service"]
default = ["erofs", "walking"]
[plugins."io.containerd.snapshotter.v1.erofs"]
layer_content_caches = ["%[1]s/cache"]
`

// StartContainerd runs the containerd on PATH, behind the words of wrapper. Its layer cache is dir/cache.
func StartContainerd(dir string, wrapper ...string) (*Containerd, error) {
	config, logPath := filepath.Join(dir, "config.toml"), filepath.Join(dir, "log")
	if err := os.WriteFile(config, fmt.Appendf(nil, containerdConfig, dir), 0o644); err != nil {
		return nil, err
	}
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	words := append(wrapper, "containerd", "--config", config)
	c := &Containerd{dir: dir, daemon: exec.Command(words[0], words[1:]...)}
	c.daemon.Stderr = log
	if err := c.daemon.Start(); err != nil {
		return nil, err
	}
	answers := func() bool {
		words := c.Ctr("version")
		_, err := os.Stat(filepath.Join(dir, "socket"))
		return err == nil && exec.Command(words[0], words[1:]...).Run() == nil
	}
	if !WaitFor(answers) {
		c.Stop()
		text, err := os.ReadFile(logPath)
		return nil, errors.Join(fmt.Errorf("containerd did not start:\n%s", text), err)
	}
	return c, nil
}

// WaitFor reports whether a server became ready within a minute.
func WaitFor(ready func() bool) bool {
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		if ready() {
			return true
		}
	}
	return false
}

// Ctr returns the words of a ctr command for this daemon.
func (c *Containerd) Ctr(args ...string) []string {
	return append([]string{"ctr", "--address", filepath.Join(c.dir, "socket")}, args...)
}

// Stop ends the daemon.
func (c *Containerd) Stop() {
	_ = c.daemon.Process.Signal(syscall.SIGTERM) // it may have ended by itself
	_ = c.daemon.Wait()
}
