package storage

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

// paths decides which files a statement may name.
type paths struct {
	root     string // the folder, absolute and without symbolic links; "" if there is none
	confined bool
}

func newPaths(dir string, confined bool) (paths, error) {
	if dir == "" {
		return paths{confined: confined}, nil
	}
	root, err := filepath.Abs(dir)
	if err == nil {
		root, err = filepath.EvalSymlinks(root)
	}
	if errors.Is(err, os.ErrNotExist) {
		return paths{}, sqlerr.New(sqlerr.UndefinedFile, "the folder %s does not exist", dir)
	} else if err != nil {
		return paths{}, fileError(err, "open the folder")
	}
	if info, err := os.Stat(root); err != nil || !info.IsDir() {
		return paths{}, sqlerr.New(sqlerr.WrongObjectType, "%s is not a folder", dir).
			WithHint("Name a single file with --table NAME=PATH.")
	}
	return paths{root, confined}, nil
}

// followLinks returns where an absolute path leads, as far as it exists. It is "" for a link that leads nowhere.
func followLinks(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	parent := filepath.Dir(path)
	if _, err := os.Lstat(path); err == nil || parent == path {
		return ""
	}
	if parent = followLinks(parent); parent == "" {
		return ""
	}
	return filepath.Join(parent, filepath.Base(path))
}

func within(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && folder != "" && filepath.IsLocal(relative)
}

// allow refuses an absolute path that leads out of a confined folder, whether or not anything is there.
func (p paths) allow(path string) error {
	if !p.confined || within(p.root, followLinks(path)) {
		return nil
	}
	if relative, err := filepath.Rel(p.root, path); err == nil && filepath.IsLocal(relative) {
		path = relative
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %q: it is outside the served folder", path)
}

// resolve makes a path absolute. A relative one starts at the folder if that is confined, and otherwise at the
// working directory.
func (p paths) resolve(path string) (string, error) {
	if path == "" || strings.ContainsRune(path, 0) {
		return "", sqlerr.New(sqlerr.InvalidParameter, "invalid path %q", path)
	}
	if p.confined && !filepath.IsAbs(path) {
		path = filepath.Join(p.root, path)
		if p.root == "" {
			return "", sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %q: no folder is served", path)
		}
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", fileError(err, "find the working directory")
	}
	return path, p.allow(path)
}

// ReadPath returns the absolute path of a single file that a statement reads, or 42501.
func (s *Store) ReadPath(path string) (string, error) {
	resolved, err := s.paths.resolve(path)
	if err != nil {
		return "", err
	}
	// What is not in the working directory may be in the folder, where a server would find it.
	if s.paths.root != "" && !s.paths.confined && !filepath.IsAbs(path) && !matchesSomething(resolved) {
		if inFolder := filepath.Join(s.paths.root, path); matchesSomething(inFolder) {
			return inFolder, nil
		}
	}
	return resolved, nil
}

func matchesSomething(pattern string) bool {
	if _, err := os.Lstat(pattern); err == nil {
		return true
	}
	matches, _ := filepath.Glob(pattern)
	return len(matches) > 0
}

// WritePath returns the absolute path of a file that a statement writes, or 42501 or 25006.
func (s *Store) WritePath(path string) (string, error) {
	if s.readOnly {
		return "", sqlerr.New(sqlerr.ReadOnlyTransaction, "cannot write a file from a read-only database")
	}
	resolved, err := s.paths.resolve(path)
	if err != nil {
		return "", err
	}
	// Some file systems ignore case.
	for part := range strings.SplitSeq(resolved+"/"+filepath.ToSlash(followLinks(resolved)), "/") {
		if strings.EqualFold(part, storeFolder) {
			return "", sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %q: it is inside %s", path, part)
		}
	}
	return resolved, nil
}
