function main(factory, [input, output]) {
  const env = factory.get_execution_environment();
  env.read_text_file(input).write_as_text(output);
  env.execute();
}
