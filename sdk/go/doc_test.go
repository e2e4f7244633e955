package astrakahn

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"path/filepath"
	"testing"
)

// go vet has no check for missing docs.
func TestEveryExportedNameHasADocComment(t *testing.T) {
	paths, _ := filepath.Glob("*.go")
	positions := token.NewFileSet()
	var files []*ast.File
	for _, path := range paths {
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	api, err := doc.NewFromFiles(positions, files, "astrakahn")
	if err != nil || len(api.Funcs) == 0 {
		t.Fatal("the package was not read:", err)
	}
	require := func(name, comment string) {
		if comment == "" {
			t.Errorf("%s has no doc comment", name)
		}
	}
	functions, values := api.Funcs, append(api.Consts, api.Vars...)
	for _, declared := range api.Types {
		require(declared.Name, declared.Doc)
		functions = append(append(functions, declared.Funcs...), declared.Methods...)
		values = append(append(values, declared.Consts...), declared.Vars...)
	}
	for _, function := range functions {
		require(function.Name, function.Doc)
	}
	for _, group := range values {
		for _, spec := range group.Decl.Specs {
			value := spec.(*ast.ValueSpec)
			require(value.Names[0].Name, group.Doc+value.Doc.Text()+value.Comment.Text())
		}
	}
}
