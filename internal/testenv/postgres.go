package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
)

// FreePort returns a loopback port on which nothing listens now.
func FreePort(t testing.TB) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

// Postgres starts a private PostgreSQL on loopback until the test ends, and returns its port. The user and the
// database are "postgres", with no password, the C locale and UTC. See Missing.
func Postgres(t testing.TB) int {
	t.Helper()
	initdb, control := Program(t, "initdb"), Program(t, "pg_ctl")
	dir, err := os.MkdirTemp("", "dealdb-postgres-") // the server's user cannot enter t.TempDir
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	owner := serverOwner(t, dir)
	run := func(program string, args ...string) {
		t.Helper()
		cmd := exec.Command(program, append(args, "-D", filepath.Join(dir, "data"))...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: owner}
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", program, err, output)
		}
	}
	port := FreePort(t)
	run(initdb, "--no-sync", "--auth=trust", "--username=postgres", "--locale=C", "--encoding=UTF8")
	settings := fmt.Sprintf("-p %d -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off "+
		"-c timezone=UTC -c jit=off", port)
	run(control, "start", "--wait", "--log", filepath.Join(dir, "log"), "-o", settings)
	t.Cleanup(func() { run(control, "stop", "--wait", "--mode=immediate") })
	return port
}

// serverOwner returns nil, or for root, as whom PostgreSQL will not run, the user postgres, to whom it gives dir.
func serverOwner(t testing.TB, dir string) *syscall.Credential {
	t.Helper()
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		Missing(t, "the user postgres")
	}
	uid, _ := strconv.Atoi(account.Uid)
	gid, _ := strconv.Atoi(account.Gid)
	if err := os.Chown(dir, uid, gid); err != nil {
		t.Fatal(err)
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}
