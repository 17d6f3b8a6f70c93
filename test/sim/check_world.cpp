// Loads a world with sdformat, as Gazebo does, and prints its models.
#include <iostream>
#include <sdf/sdf.hh>

int main(int, char** argv) {
  sdf::Root root;
  const sdf::Errors errors = root.Load(argv[1]);
  for (const auto& error : errors) std::cerr << error << "\n";
  if (!errors.empty()) return 1;
  const sdf::World* world = root.WorldByIndex(0);
  for (uint64_t index = 0; index < world->ModelCount(); ++index)
    std::cout << world->ModelByIndex(index)->Name() << "\n";
}
