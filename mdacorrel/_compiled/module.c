/* The one door from Python: check a kernel's arguments against its signature, and run it without the GIL. */
#include <Python.h>

#include "kernels.h"

#define MOST_ARGS 12

typedef struct {
    PyMethodDef method;
    const char *signature;
    int64_t (*run)(const Arg *);
} Kernel;

static PyObject *call(PyObject *number, PyObject *given);

#define ENTRY(name, signature) {{#name, call, METH_VARARGS, signature}, signature, name},
static Kernel kernels[] = {KERNELS(ENTRY)};

static int has_type(const Py_buffer *view, char type)
{
    const char *format = view->format ? view->format : "B";
    format += *format == '@' || *format == '=' || *format == (from_big32(1) == 1 ? '>' : '<');
    const int same = format[0] == type || (type == 'q' && format[0] == 'l');
    return same && !format[1] && view->itemsize == (type == 'B' ? 1 : type == 'f' ? 4 : 8);
}

/* Fill `arg` if the buffer has these axes. `lengths` holds the length that each letter has so far, or -1. */
static int has_axes(const Py_buffer *view, const char *axes, int64_t *lengths, Arg *arg)
{
    if (view->ndim != (int)strcspn(axes, "]") || (view->len && (uintptr_t)view->buf % view->itemsize))
        return 0;
    for (int axis = 0; axis < view->ndim; axis++) {
        const int64_t length = view->shape[axis], stride = length > 1 && view->len ? view->strides[axis] : 0;
        int64_t *known = axes[axis] >= 'a' ? &lengths[axes[axis] - 'a'] : NULL;
        if (known && *known < 0)
            *known = length;
        if (length != (known ? *known : axes[axis] - '0') || stride % view->itemsize)
            return 0;
        if (axis == view->ndim - 1 && length > 1 && view->len && stride != view->itemsize)
            return 0;
        arg->shape[axis] = length;
        arg->strides[axis] = stride / view->itemsize;
    }
    arg->data = view->buf;
    return 1;
}

/* Returns 0 with an exception set if an argument does not fit. Either way, `*held` views are to be released. */
static int parse(const Kernel *kernel, PyObject *given, Arg *args, Py_buffer *views, int *held)
{
    int64_t lengths[26];
    memset(lengths, -1, sizeof lengths);
    const char *word = kernel->signature;
    Py_ssize_t at = 0;
    for (; *word && at < PyTuple_Size(given); at++) {
        PyObject *item = PyTuple_GetItem(given, at);
        if (*word == 'i') {
            args[at].integer = PyLong_AsLongLong(item);
        } else if (*word == 'r') {
            args[at].real = PyFloat_AsDouble(item);
        } else if (!PyObject_GetBuffer(item, &views[*held], word[1] == '!' ? PyBUF_RECORDS : PyBUF_RECORDS_RO)) {
            const Py_buffer *view = &views[(*held)++];
            if (!has_type(view, *word) || !has_axes(view, strchr(word, '[') + 1, lengths, &args[at]))
                break;
        }
        if (PyErr_Occurred())
            return 0;
        word += strcspn(word, " ");
        word += *word == ' ';
    }
    if (!*word && at == PyTuple_Size(given))
        return 1;
    PyErr_Format(PyExc_TypeError, "Argument %zd does not fit %s(%s).", at + 1, kernel->method.ml_name,
                 kernel->signature);
    return 0;
}

static PyObject *call(PyObject *number, PyObject *given)
{
    const Kernel *kernel = &kernels[PyLong_AsLong(number)];
    Arg args[MOST_ARGS];
    Py_buffer views[MOST_ARGS];
    PyObject *result = NULL;
    int held = 0;
    if (parse(kernel, given, args, views, &held)) {
        int64_t outcome;
        Py_BEGIN_ALLOW_THREADS
        outcome = kernel->run(args);
        Py_END_ALLOW_THREADS
        if (outcome == OUT_OF_RANGE)
            PyErr_Format(PyExc_IndexError, "An index given to %s is out of range.", kernel->method.ml_name);
        else if (outcome == NO_MEMORY)
            PyErr_NoMemory();
        else if (outcome == READ_FAILED)
            PyErr_SetFromErrno(PyExc_OSError);
        else
            result = PyLong_FromLongLong(outcome);
    }
    while (held)
        PyBuffer_Release(&views[--held]);
    return result;
}

static int add(PyObject *module, const char *name, PyObject *value)
{
    const int failed = PyModule_AddObjectRef(module, name, value);
    Py_XDECREF(value);
    return failed;
}

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "kernels", .m_size = -1};

PyMODINIT_FUNC PyInit_kernels(void)
{
    volatile double half = 2.5;
    if (nearest(half) != 2)
        return PyErr_Format(PyExc_ImportError, "The compiler has reordered sums. Build without fast math.");
    PyObject *module = PyModule_Create(&definition);
    int failed = !module || add(module, "SOURCE_DIGEST", PyLong_FromUnsignedLongLong(SOURCE_DIGEST));
    for (size_t i = 0; i < sizeof kernels / sizeof *kernels && !failed; i++) {
        PyObject *number = PyLong_FromSize_t(i);
        PyMethodDef *method = &kernels[i].method;
        failed = !number || add(module, method->ml_name, PyCFunction_NewEx(method, number, NULL));
        Py_XDECREF(number);
    }
    if (failed)
        Py_CLEAR(module);
    return module;
}
