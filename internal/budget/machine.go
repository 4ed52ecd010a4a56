package budget

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// DefaultLimit returns the limit to use where none is given: 60% of the memory of the machine or of the process's
// control group, so that even one and a half times the limit fits.
func DefaultLimit() int64 {
	const assumed = 4 << 30
	total := physicalMemory()
	if total <= 0 {
		total = assumed
	}
	return cgroupLimit(os.DirFS("/"), total) / 5 * 3 >> 20 << 20
}

// cgroupLimit returns the least of limit and the memory limits of the process's control groups and their ancestors.
func cgroupLimit(root fs.FS, limit int64) int64 {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		var mount, file string
		switch {
		case len(fields) < 3:
			continue
		case fields[1] == "":
			mount, file = "sys/fs/cgroup", "memory.max"
		case strings.Contains(fields[1], "memory"):
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		default:
			continue
		}
		// A container sees its own group at the root of the mount, whatever the path says.
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if bytes, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && bytes > 0 {
				limit = min(limit, bytes)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit
}
