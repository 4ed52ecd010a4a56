package spark

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/storage/format"
)

// File receives a result that Spark has written.
type File struct {
	// Names are those of the columns.
	Names []string
	// Take is given a finished Parquet file in the work folder, to move or copy.
	Take func(path string, rows int64) error
}

// canExport reports whether Spark computes the result, and can write it as dealdb would.
func (s *statement) canExport() bool {
	output := s.program.Output
	for _, column := range output.Columns {
		if _, ok := sparksql.ToParquet("", column.Type); !ok {
			return false
		}
	}
	return s.stageOf[output].onSpark && len(output.Columns) > 0
}

// hasPlainNames reports whether the names can stand in a file as they are.
func (f *File) hasPlainNames() bool {
	folded := make([]string, len(f.Names))
	for i, name := range f.Names {
		folded[i] = strings.ToLower(name)
	}
	slices.Sort(folded)
	return !slices.Contains(folded, "") && len(slices.Compact(folded)) == len(f.Names)
}

func (s *statement) export(file *File) error {
	output := s.program.Output
	if err := s.supply(output); err != nil {
		return err
	}
	list := make([]string, len(output.Columns))
	for i, column := range output.Columns {
		sql, _ := sparksql.ToParquet(sparksql.Column(i), column.Type)
		list[i] = sql + " AS " + sparksql.QuoteName(file.Names[i])
	}
	// Coalescing would save a shuffle, but leave all of a query's last stage to one task.
	gather := "COALESCE"
	if s.relations[output].estimated {
		gather = "REPARTITION"
	}
	folder := s.newPath("result")
	query := fmt.Sprintf("SELECT /*+ %s(1) */ %s FROM %s", gather, strings.Join(list, ", "), s.view(output))
	if err := s.write(folder, query); err != nil {
		return err
	}
	written, err := format.Open(s.env.Task, folder, format.Options{Kind: format.Parquet})
	if err != nil {
		return err
	}
	if len(written.Files) != 1 {
		return fmt.Errorf("%s holds %d files in place of one", filepath.Base(folder), len(written.Files))
	}
	return file.Take(written.Files[0].Path, written.Info().Rows)
}
