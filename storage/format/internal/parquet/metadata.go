// Package parquet reads and writes Parquet files, column chunk by column chunk, straight to and from vectors.
//
// The Thrift codec, the delta encodings and the compression are parquet-go's. The walk over pages is our own, so that
// a scan reuses its buffers, keeps dictionaries coded and never builds a value at a time.
package parquet

import (
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const magic = "PAR1"

// What dealdb adds to a file. Stored tables depend on these, so their meaning cannot change.
const (
	createdBy = "dealdb version 1 (build 0)" // in the shape that Spark must be able to parse to trust statistics
	// typesKey, in the file's metadata, holds a JSON list with a typetag.Tag for each column.
	typesKey = "dealdb.types"
	// exactKey, in a column chunk's metadata, holds "offset,length" of a second chunk that nothing else refers to. It
	// has the same values as text, compressed by Snappy, and is there when the Parquet type cannot hold one exactly.
	exactKey = "dealdb.exact"
)

// The structures below are the parts of the format's own that are used here. Unlike parquet-go's, they tell a null
// count or checksum of zero from a missing one.

type footer struct {
	Version      int32                              `thrift:"1,required"`
	Schema       thrift.Slice[format.SchemaElement] `thrift:"2,required"`
	Rows         int64                              `thrift:"3,required"`
	Groups       thrift.Slice[rowGroup]             `thrift:"4,required"`
	KeyValues    thrift.Slice[format.KeyValue]      `thrift:"5,optional"`
	CreatedBy    string                             `thrift:"6,optional"`
	ColumnOrders thrift.Slice[columnOrder]          `thrift:"7,optional"`
}

type columnOrder struct {
	ByType thrift.Null[struct{}] `thrift:"1,optional"`
}

type rowGroup struct {
	Chunks thrift.Slice[columnChunk] `thrift:"1,required"`
	Bytes  int64                     `thrift:"2,required"`
	Rows   int64                     `thrift:"3,required"`
}

type columnChunk struct {
	OtherFile string    `thrift:"1,optional"`
	Offset    int64     `thrift:"2,required"`
	Meta      chunkMeta `thrift:"3,optional"`
	Encrypted []byte    `thrift:"9,optional"`
}

type chunkMeta struct {
	Type             format.Type                   `thrift:"1,required"`
	Encodings        thrift.Slice[format.Encoding] `thrift:"2,required"`
	Path             thrift.Slice[string]          `thrift:"3,required"`
	Codec            format.CompressionCodec       `thrift:"4,required"`
	Entries          int64                         `thrift:"5,required"`
	Uncompressed     int64                         `thrift:"6,required"`
	Compressed       int64                         `thrift:"7,required"`
	KeyValues        thrift.Slice[format.KeyValue] `thrift:"8,optional"`
	DataOffset       int64                         `thrift:"9,required"`
	DictionaryOffset int64                         `thrift:"11,optional"`
	Stats            statistics                    `thrift:"12,optional"`
}

type statistics struct {
	SignedMax []byte             `thrift:"1,optional"`
	SignedMin []byte             `thrift:"2,optional"`
	Nulls     thrift.Null[int64] `thrift:"3,optional"`
	Distinct  int64              `thrift:"4,optional"`
	Max       []byte             `thrift:"5,optional"`
	Min       []byte             `thrift:"6,optional"`
}

type pageHeader struct {
	Type         format.PageType               `thrift:"1,required"`
	Uncompressed int32                         `thrift:"2,required"`
	Compressed   int32                         `thrift:"3,required"`
	Checksum     thrift.Null[int32]            `thrift:"4,optional"`
	Data         thrift.Null[dataHeader]       `thrift:"5,optional"`
	Dictionary   thrift.Null[dictionaryHeader] `thrift:"7,optional"`
	DataV2       thrift.Null[dataHeaderV2]     `thrift:"8,optional"`
}

type dataHeader struct {
	Entries     int32           `thrift:"1,required"`
	Encoding    format.Encoding `thrift:"2,required"`
	Definitions format.Encoding `thrift:"3,required"`
	Repetitions format.Encoding `thrift:"4,required"`
}

type dictionaryHeader struct {
	Entries  int32           `thrift:"1,required"`
	Encoding format.Encoding `thrift:"2,required"`
}

type dataHeaderV2 struct {
	Entries         int32             `thrift:"1,required"`
	Encoding        format.Encoding   `thrift:"4,required"`
	DefinitionBytes int32             `thrift:"5,required"`
	RepetitionBytes int32             `thrift:"6,required"`
	Compressed      thrift.Null[bool] `thrift:"7,optional"`
}

var compact = new(thrift.CompactProtocol)

func lookup(list []format.KeyValue, key string) (value string, ok bool) {
	for _, pair := range list {
		if pair.Key == key {
			return pair.Value, true
		}
	}
	return "", false
}
