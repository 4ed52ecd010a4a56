package format

import (
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
)

// File is one file of a table, as it was when it was found.
type File struct {
	Path     string // absolute
	Size     int64
	Modified int64 // nanoseconds since 1970
}

// member is a file, with what its path says about it.
type member struct {
	File
	kind Kind
	pipe bool
	keys []partitionKey
}

// partitionKey is a folder named key=value. An empty value is null.
type partitionKey struct{ name, value string }

// Find returns the files that Open would read, without reading them. It fails with 58P01 if there are none.
func Find(path string, options Options) ([]File, error) {
	members, err := find(path, &options)
	return filesOf(members), err
}

func filesOf(members []member) []File {
	files := make([]File, len(members))
	for i, m := range members {
		files[i] = m.File
	}
	return files
}

// finder gathers the files of a path, in the order of their names.
type finder struct {
	options *Options
	found   []member
	within  []fs.FileInfo // the folders being walked, to which a link must not lead back
}

func find(path string, options *Options) ([]member, error) {
	absolute, err := filepath.Abs(path)
	if err != nil || path == "" {
		return nil, disk.Failure("read", path, fs.ErrNotExist)
	}
	f := &finder{options: options}
	root, pattern := splitGlob(absolute)
	info, err := f.stat(root)
	switch {
	case err != nil:
	case len(pattern) > 0:
		err = f.glob(root, info, pattern, nil)
	case info.IsDir():
		err = f.glob(root, info, []string{"**", "*"}, nil)
	case !info.Mode().IsRegular() && options.Allow != nil:
		err = sqlerr.New(sqlerr.WrongObjectType, "%q is not a regular file", root)
	default:
		f.add(root, info, nil)
	}
	if err == nil && len(f.found) == 0 {
		err = sqlerr.New(sqlerr.UndefinedFile, "no data files found at %q", path)
	}
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(f.found, func(a, b member) int { return strings.Compare(a.Path, b.Path) })
	return withoutNotes(slices.CompactFunc(f.found, func(a, b member) bool { return a.Path == b.Path })), nil
}

// splitGlob cuts a path before its first element that is a pattern. An element that exists is none, whatever its name.
func splitGlob(path string) (root string, pattern []string) {
	for root = path; strings.ContainsAny(root, "*?["); root = filepath.Dir(root) {
		if _, err := os.Lstat(root); err == nil {
			break
		}
		pattern = slices.Insert(pattern, 0, filepath.Base(root))
	}
	if !strings.ContainsAny(strings.Join(pattern, ""), "*?[") {
		return path, nil
	}
	return root, pattern
}

func (f *finder) stat(path string) (fs.FileInfo, error) {
	if f.options.Allow != nil {
		if err := f.options.Allow(path); err != nil {
			return nil, err
		}
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, disk.Failure("read", path, err)
	}
	return info, nil
}

// glob adds what a pattern matches in a folder. The element ** matches any number of folders, and a folder that the
// whole pattern matches stands for all that is in it.
func (f *finder) glob(folder string, info fs.FileInfo, pattern []string, keys []partitionKey) error {
	if slices.ContainsFunc(f.within, func(outer fs.FileInfo) bool { return os.SameFile(outer, info) }) {
		return nil
	}
	f.within = append(f.within, info)
	defer func() { f.within = f.within[:len(f.within)-1] }()
	entries, err := os.ReadDir(folder)
	if err != nil {
		return disk.Failure("read", folder, err)
	}
	deep := false
	for len(pattern) > 1 && pattern[0] == "**" {
		deep, pattern = true, pattern[1:]
	}
	for _, entry := range entries {
		if err := f.visit(folder, entry, deep, pattern, keys); err != nil {
			return err
		}
	}
	return nil
}

func (f *finder) visit(folder string, entry fs.DirEntry, deep bool, pattern []string, keys []partitionKey) error {
	name, last := entry.Name(), len(pattern) == 1
	matches, err := filepath.Match(pattern[0], name)
	if err != nil {
		return sqlerr.New(sqlerr.InvalidParameter, "malformed pattern %q", pattern[0])
	}
	mayHoldFiles := entry.IsDir() || entry.Type()&fs.ModeSymlink != 0
	wanted := matches && last && f.wants(name, pattern[0])
	if isHidden(name) && pattern[0][0] != name[0] || !wanted && (!mayHoldFiles || !matches && !deep) {
		return nil
	}
	path := filepath.Join(folder, name)
	info, err := f.stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		if wanted && info.Mode().IsRegular() {
			f.add(path, info, keys)
		}
		return nil
	}
	keys = appendKey(slices.Clip(keys), name)
	if matches && last {
		return f.glob(path, info, []string{"**", "*"}, keys)
	}
	if matches {
		err = f.glob(path, info, pattern[1:], keys)
	}
	if deep && err == nil {
		err = f.glob(path, info, append([]string{"**"}, pattern...), keys)
	}
	return err
}

// isHidden covers _SUCCESS, checksums and unfinished output, and the lock files of spreadsheets.
func isHidden(name string) bool {
	return name[0] == '.' || name[0] == '_' && !strings.Contains(name, "=") || strings.HasPrefix(name, "~$")
}

// wants reports whether a file that a pattern matched holds data. Only a pattern that ends in * leaves that open.
func (f *finder) wants(name, pattern string) bool {
	_, kind := SplitName(name)
	switch asked := f.options.Kind; {
	case !strings.HasSuffix(pattern, "*"):
		return true
	case kind == Detect: // Hive and Spark write 000000_0 and part-00000
		rest, _ := cutGzip(name)
		return filepath.Ext(rest) == "" && strings.ContainsAny(rest, "0123456789")
	default:
		return kind != JSON && (asked == Detect || asked == kind || asked.isText() && kind.isText())
	}
}

func (f *finder) add(path string, info fs.FileInfo, keys []partitionKey) {
	m := member{File: File{path, info.Size(), info.ModTime().UnixNano()}, kind: f.options.Kind, keys: keys}
	if m.pipe = !info.Mode().IsRegular(); m.kind == Detect {
		_, m.kind = SplitName(path)
	}
	f.found = append(f.found, m)
}

func appendKey(keys []partitionKey, folder string) []partitionKey {
	name, value, ok := strings.Cut(folder, "=")
	if !ok || name == "" {
		return keys
	}
	unescape := func(s string) string {
		if plain, err := url.PathUnescape(s); err == nil {
			s = plain
		}
		return strings.ToValidUTF8(s, "\ufffd")
	}
	if value == "__HIVE_DEFAULT_PARTITION__" || value == "NULL" {
		value = ""
	}
	return append(keys, partitionKey{unescape(name), unescape(value)})
}

// withoutNotes leaves out a README or licence that lies among the data.
func withoutNotes(members []member) []member {
	isNote := func(m member) bool {
		stem, _ := SplitName(m.Path)
		return slices.Contains([]string{"readme", "license", "licence"}, strings.ToLower(stem))
	}
	if len(members) == 1 {
		return members
	}
	if data := slices.DeleteFunc(slices.Clone(members), isNote); len(data) > 0 {
		return data
	}
	return members
}
