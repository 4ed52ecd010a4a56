package testenv

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// sparkVariable may hold the address of a running server, to save starting one while working on the tests.
const sparkVariable = "DEALDB_TEST_SPARK"

// Spark starts a Spark Connect server with two cores on loopback until the test ends, and returns its address, which
// has a token. A task that fails is tried once more. See Missing.
func Spark(t testing.TB) string {
	t.Helper()
	if address := os.Getenv(sparkVariable); address != "" {
		return address
	}
	return sparkConnect(t, "local[2,2]")
}

// SparkCluster is Spark with a standalone master and two workers of one core. kill ends a worker and its executor.
func SparkCluster(t testing.TB) (address string, kill func()) {
	t.Helper()
	port := FreePort(t)
	master := fmt.Sprint("spark://127.0.0.1:", port)
	startSpark(t, port, "spark-class", "org.apache.spark.deploy.master.Master",
		"--host", "127.0.0.1", "--port", fmt.Sprint(port), "--webui-port", "0")
	for range 2 {
		port := FreePort(t)
		kill = startSpark(t, port, "spark-class", "org.apache.spark.deploy.worker.Worker", master, "--host", "127.0.0.1",
			"--port", fmt.Sprint(port), "--webui-port", "0", "--cores", "1", "--memory", "1g", "--work-dir", t.TempDir())
	}
	return sparkConnect(t, master, "spark.cores.max=2", "spark.executor.memory=1g",
		"spark.scheduler.minRegisteredResourcesRatio=1", "spark.scheduler.maxRegisteredResourcesWaitingTime=120s",
		"spark.shuffle.io.maxRetries=0"), kill
}

func sparkConnect(t testing.TB, master string, settings ...string) string {
	t.Helper()
	port, token := FreePort(t), rand.Text()
	args := []string{"--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "--master", master,
		"--driver-memory", "2g"}
	for _, setting := range append(settings, "spark.ui.enabled=false", "spark.driver.bindAddress=127.0.0.1",
		"spark.driver.host=127.0.0.1", "spark.connect.grpc.binding.address=127.0.0.1",
		fmt.Sprint("spark.connect.grpc.binding.port=", port), "spark.connect.authenticate.token="+token) {
		args = append(args, "--conf", setting)
	}
	startSpark(t, port, "spark-submit", args...)
	return fmt.Sprintf("sc://127.0.0.1:%d/;token=%s", port, token)
}

// startSpark runs one of Spark's scripts, and waits until it listens on a port.
func startSpark(t testing.TB, port int, script string, args ...string) (kill func()) {
	t.Helper()
	Program(t, "java")
	const locate = "import importlib.util as u; print(u.find_spec('pyspark').submodule_search_locations[0])"
	found, err := exec.Command(Python(t, "pyspark"), "-c", locate).Output()
	if err != nil {
		t.Fatal(err)
	}
	home, dir := strings.TrimSpace(string(found)), t.TempDir()
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd := exec.Command(filepath.Join(home, "bin", script), args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = dir, log, log, &syscall.SysProcAttr{Setpgid: true}
	// The optimising compiler costs more than it saves in so short a life.
	cmd.Env = append(os.Environ(), "SPARK_HOME="+home, "SPARK_LOCAL_IP=127.0.0.1", "SPARK_LOCAL_DIRS="+dir,
		"SPARK_MASTER_OPTS=-Dspark.master.rest.enabled=false", "SPARK_SCALA_VERSION=2.13",
		"JAVA_TOOL_OPTIONS=-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256m -XX:+UseSerialGC -Djava.io.tmpdir="+dir)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{}, 1)
	go func() {
		_ = cmd.Wait()
		ended <- struct{}{}
	}()
	kill = sync.OnceFunc(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		<-ended
	})
	t.Cleanup(kill)
	for deadline := time.Now().Add(5 * time.Minute); len(ended) == 0 && time.Now().Before(deadline); {
		if conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			conn.Close()
			return kill
		}
		time.Sleep(100 * time.Millisecond)
	}
	text, _ := os.ReadFile(log.Name())
	t.Fatalf("%s did not start:\n%s", script, text)
	return nil
}
