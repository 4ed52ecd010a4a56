package testenv

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// MariaDB starts a private MariaDB on loopback until the test ends, and returns the arguments that connect its clients
// to it. It asks for no password, and its text is UTF-8 that compares by bytes. See Missing.
func MariaDB(t testing.TB) (clientArgs []string) {
	t.Helper()
	server, client := Program(t, "mariadbd"), Program(t, "mariadb")
	dir, err := os.MkdirTemp("", "dealdb-mariadb-") // short, since a socket's path is
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	port := "--port=" + strconv.Itoa(FreePort(t))
	cmd := exec.Command(server, "--no-defaults", "--datadir="+dir, "--socket="+filepath.Join(dir, "socket"), port,
		"--bind-address=127.0.0.1", "--skip-grant-tables", "--innodb-log-file-size=4M",
		"--innodb-flush-log-at-trx-commit=0", "--character-set-server=utf8mb4", "--collation-server=utf8mb4_nopad_bin",
		"--skip-character-set-client-handshake", "--default-time-zone=+00:00")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--user=root")
	}
	var log bytes.Buffer
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // it is killed
		close(ended)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		<-ended
	})
	clientArgs = []string{
		"--no-defaults", "--protocol=tcp", "--host=127.0.0.1", port, "--user=root", "--default-character-set=utf8mb4",
	}
	deadline := time.After(2 * time.Minute)
	for exec.Command(client, append(clientArgs, "--execute=SELECT 1")...).Run() != nil {
		select {
		case <-ended:
			t.Fatalf("mariadbd ended:\n%s", &log)
		case <-deadline:
			t.Fatal("mariadbd does not answer")
		case <-time.After(200 * time.Millisecond):
		}
	}
	return clientArgs
}
