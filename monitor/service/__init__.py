"""What runs beside the web routes: the writer, the wall clock, and the sources that the service pulls from."""
